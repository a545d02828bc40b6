"""Reads procedure files."""

import tomllib
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path

from pydantic import ValidationError

from labcal.compute.text import InputError, Text, bad, excerpt
from labcal.procedures import consistency
from labcal.procedures.faults import ProcedureError
from labcal.procedures.schema import Procedure

MAX_CHARACTERS = 500_000
_BUILTIN = Path(__file__).with_name("builtin")


@lru_cache(maxsize=64)
def parse_procedure(source: str) -> Procedure:
    """Reads and checks the TOML text of a procedure. Raises `InputError`."""
    if len(source) > MAX_CHARACTERS:
        raise bad(
            "A procedure has at most {n} characters.", "校准方法最多 {n} 个字符。", n=MAX_CHARACTERS
        )
    try:
        procedure = Procedure.model_validate(tomllib.loads(source, parse_float=Decimal))
    except ValidationError as error:
        first = error.errors()[0]
        cause = first.get("ctx", {}).get("error")
        text = (
            cause.text if isinstance(cause, InputError) else Text.plain(str(cause or first["msg"]))
        )
        place = ".".join(str(p + 1) if isinstance(p, int) else p for p in first["loc"])
        raise InputError(text.at(place)) from error
    except (ValueError, RecursionError) as error:
        raise bad(
            "This is not valid TOML: {cause}", "不是有效的 TOML：{cause}", cause=error
        ) from error
    try:
        consistency.check(procedure)
    except ProcedureError as error:
        place = ".".join(str(p + 1) if isinstance(p, int) else p for p in error.path)
        raise InputError(error.text.at(place)) from error
    return procedure


@cache
def builtin_sources() -> dict[str, str]:
    """The text of each procedure that ships with labcal, by id."""
    return {path.stem: path.read_text("utf-8") for path in sorted(_BUILTIN.glob("*.toml"))}


def builtin_procedure(name: str) -> Procedure:
    """The procedure with this id that ships with labcal. Raises `InputError`."""
    sources = builtin_sources()
    if name not in sources:
        raise bad(
            "“{name}” is not a built-in procedure. Use one of: {known}; or give its file.",
            "“{name}”不是内置校准方法。可用：{known}；或提供校准方法文件。",
            name=excerpt(name),
            known=", ".join(sources),
        )
    return parse_procedure(sources[name])
