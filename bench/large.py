"""`python -m bench.large N` makes a demonstration lab of N certificates, or finds it made."""

import hashlib
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg

import labcal
from bench import labs, large_rows

_FOREIGN_KEYS = """
    SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
           format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname,
                  pg_get_constraintdef(oid))
    FROM pg_constraint WHERE contype = 'f' AND connamespace = current_schema()::regnamespace
"""
# The slowest to build come first.
_INDEXES = """
    SELECT 'DROP INDEX ' || indexname, indexdef FROM pg_indexes
    WHERE schemaname = current_schema() AND indexdef NOT LIKE 'CREATE UNIQUE%'
    ORDER BY indexname NOT LIKE 'audit%trigrams', indexname NOT LIKE '%trigrams'
"""
_OPTIONS = "-c maintenance_work_mem=256MB -c work_mem=64MB -c synchronous_commit=off -c jit=off"


def _digest() -> str:
    """Of all that shapes the rows, so that a lab made by other code is made again."""
    migrations = sorted(Path(labcal.__file__).parent.rglob("migrations/0*.py"))
    files = [*migrations, Path(large_rows.__file__)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _execute(url: str, statements: list[str]) -> None:
    with psycopg.connect(url, autocommit=True, options=_OPTIONS) as connection:
        for statement in statements:
            connection.execute(statement)


def _fill(url: str, certificates: int) -> None:
    """Indexes and foreign keys are set aside meanwhile, and come back as they were."""
    with psycopg.connect(url, autocommit=True, options=_OPTIONS) as connection:
        keys, indexes = (connection.execute(sql).fetchall() for sql in (_FOREIGN_KEYS, _INDEXES))
        for drop, _create in keys + indexes:
            connection.execute(drop)
        rows = large_rows.Rows(connection, certificates)
        rows.add_registers()
        rows.add_trail()
        slowest, *others = (create for _drop, create in indexes)
        with ThreadPoolExecutor(1) as beside:
            building = beside.submit(_execute, url, [slowest])
            rows.add_records()
            rows.add_orders()
            rows.add_due_dates()
            rows.add_tallies()
            _execute(url, [*others, *(create for _drop, create in keys)])
            building.result()
    _execute(url, ["VACUUM ANALYZE"])


def lab_of(certificates: int) -> str:
    """The address of its database."""
    name = str(certificates)
    if labs.mark_of(name) != _digest():
        started, url = time.monotonic(), labs.create(name)
        with labs.environment(url) as env:
            labs.load_demonstration(env)
        _fill(url, certificates)
        labs.mark(name, _digest())
        seconds = time.monotonic() - started
        print(f"Made a lab of {certificates:,} certificates in {seconds:.0f} s", flush=True)
    return labs.url_of(name)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not sys.argv[1].isdecimal() or int(sys.argv[1]) < 1000:
        sys.exit("Give the number of certificates, at least 1000.")
    if not os.environ.get(labs.SERVER):
        sys.exit(f"Set {labs.SERVER} to a PostgreSQL server on which you may create databases.")
    lab_of(int(sys.argv[1]))
    print(f"It is in the database labcal_bench_{int(sys.argv[1])}.")
