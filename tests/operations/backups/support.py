import io
import json
import tarfile
from pathlib import Path

from django.core.management import call_command
from django.db import connection

from labcal.operations.backups import container, schema
from labcal.operations.backups.archive import MANIFEST

RELEASES = Path(__file__).parent / "releases"
SAMPLE = RELEASES / "0.1.0.backup"
PASSPHRASE = "正确的 horse battery"


def run(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output, stderr=output)
    return output.getvalue()


def lose_the_lab(settings, folder):
    """Leaves a database with no tables, and a data folder with another secret key."""
    cascade = " CASCADE" * (connection.vendor == "postgresql")
    with connection.constraint_checks_disabled(), connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f'DROP TABLE IF EXISTS "{table}"{cascade}')
    folder.mkdir()
    (folder / "secret-key").write_text("another")
    settings.DATA_DIR = folder


def everything():
    """All rows that a backup should hold, as Django reads them."""
    tables = schema.all_tables(schema.applied())
    return {
        name: [
            [bytes(v) if isinstance(v, memoryview) else v for v in row]
            for row in table._base_manager.order_by(table._meta.pk.attname).values_list()
        ]
        for name, table in tables.items()
        if name not in schema.LEFT_OUT
    }


def members(path):
    """As any tar program reads them."""
    with tarfile.open(path) as tar:
        return {each.name: tar.extractfile(each).read() for each in tar}


def rewritten(source, path, changed=(), **facts):
    """A well-formed copy, with members changed or left out, and other facts in its manifest."""
    found = members(source)
    found[MANIFEST] = json.dumps(json.loads(found[MANIFEST]) | facts).encode()
    with path.open("wb") as file:
        writer = container.Writer(file, None)
        for name, content in (found | {"sha256": None} | dict(changed)).items():
            if content is not None:
                writer.add(name, content)
        writer.finish()
    return path
