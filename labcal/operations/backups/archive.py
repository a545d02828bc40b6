"""The members of a backup, and the checks on reading them. docs/operating.md has the format."""

import json
import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any, BinaryIO, NamedTuple

from django.db.migrations.loader import MigrationLoader
from pydantic import AwareDatetime, BaseModel, ValidationError

from labcal.compute.text import bad, excerpt
from labcal.operations.backups import keys, schema
from labcal.operations.backups.container import NOT_A_BACKUP, Member, Reader
from labcal.operations.backups.errors import damaged, too_new

FORMAT = 1
MANIFEST = "labcal-backup.json"
_LARGEST_PART = 2**28
_PART = re.compile(r"tables/(\w+)/[0-9]{6,}\.jsonl")
_FILE = re.compile(r"files/([0-9a-f]{64})")


class Contents(BaseModel, extra="forbid"):
    columns: list[str]
    rows: int
    last_id: int


class Manifest(BaseModel, extra="forbid"):
    format: int
    labcal: str
    made_at: AwareDatetime
    head: str
    migrations: list[schema.Step]
    tables: dict[str, Contents]
    files: int
    keys: list[str]
    keys_are_locked: bool = False  # with the key passphrase


class Key(NamedTuple):
    name: str
    content: bytes


class Rows(NamedTuple):
    table: str
    rows: list[list[Any]]


def release() -> str:
    return version("labcal")


def _numbers(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"[0-9]{1,9}", text)[:3]]


def _whole(member: Member) -> bytes:
    if member.size > _LARGEST_PART:
        raise damaged(f"{member.name} is too large")
    return b"".join(member.pieces)


def _manifest(member: Member | None) -> Manifest:
    if not member or member.name != MANIFEST:
        raise bad(*NOT_A_BACKUP)
    content = _whole(member)
    try:
        stated = json.loads(content)
        is_newer = stated["format"] > FORMAT or _numbers(stated["labcal"]) > _numbers(release())
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise damaged(MANIFEST) from error
    if is_newer:
        raise too_new(f"version {excerpt(stated['labcal'])}, format {stated['format']}")
    try:
        return Manifest.model_validate_json(content)
    except ValidationError as error:
        raise damaged(MANIFEST) from error


def _tables(manifest: Manifest) -> dict[str, schema.Table]:
    """The tables of the backup's own release, which must be just those that it holds."""
    steps = set(manifest.migrations)
    if names := schema.unknown(manifest.migrations):
        raise too_new(f"migration {excerpt(names[0], 80)}")
    nodes = MigrationLoader(None).graph.node_map
    if not steps or any(p.key not in steps for step in steps for p in nodes[step].parents):
        raise damaged("a migration is missing")
    tables = schema.tables_of_rows(steps)
    stated = {name: sorted(each.columns) for name, each in manifest.tables.items()}
    if stated != {name: sorted(schema.columns(table)) for name, table in tables.items()}:
        raise damaged("its tables are not those of its migrations")
    return tables


class Archive:
    def __init__(self, file: BinaryIO, passphrase: str | None) -> None:
        self._members = Reader(file, passphrase).members()
        self.manifest = _manifest(next(self._members, None))
        self.tables = _tables(self.manifest)

    def contents(self) -> Iterator[Key | Rows | Member]:
        """A `Member` is a stored file, named by its hash. Read to the end, all has been checked."""
        manifest = self.manifest
        remaining = {name: each.rows for name, each in manifest.tables.items()}
        remaining |= {"files": manifest.files} | dict.fromkeys(manifest.keys, 1)
        for member in self._members:
            key = member.name.removeprefix("keys/")
            if (part := _PART.fullmatch(member.name)) and part[1] in self.tables:
                rows = self._rows(member, len(manifest.tables[part[1]].columns))
                remaining[part[1]] -= len(rows)
                yield Rows(part[1], rows)
            elif file := _FILE.fullmatch(member.name):
                remaining["files"] -= 1
                yield member._replace(name=file[1])
            elif key != member.name and keys.NAME.fullmatch(key) and key in manifest.keys:
                remaining[key] -= 1
                yield Key(key, _whole(member))
            else:
                raise damaged(f"“{excerpt(member.name, 100)}” does not belong in it")
        for name, count in remaining.items():
            if count:
                raise damaged(f"{excerpt(name)} is not as {MANIFEST} lists it")

    @staticmethod
    def _rows(member: Member, width: int) -> list[list[Any]]:
        lines = _whole(member).splitlines()
        try:
            rows = [json.loads(line) for line in lines]
        except (ValueError, RecursionError) as error:
            raise damaged(member.name) from error
        if not all(type(row) is list and len(row) == width for row in rows):
            raise damaged(member.name)
        return rows
