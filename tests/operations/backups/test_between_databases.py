import pytest

from tests.operations.backups.support import PASSPHRASE, SAMPLE, members
from tests.services import NotInstalled, PostgreSQL, program
from tests.support import environment, labcal

pytestmark = pytest.mark.slow


def test_sqlite_to_postgresql_to_sqlite_keeps_the_pdfs_the_audit_and_the_numbers(tmp_path):
    try:
        program("initdb")
    except NotInstalled as error:
        pytest.skip(str(error))

    def run(*arguments, env):
        done = labcal(*arguments, env=env)
        assert done.returncode == 0, done.stderr
        return done.stdout

    with PostgreSQL(fsync="off") as postgres:
        url = postgres.new_database()
        large = environment(tmp_path / "b", DATABASE_URL=url, LABCAL_BACKUP_PASSPHRASE=PASSPHRASE)
        run("restore", SAMPLE, env=large)  # which SQLite made
        assert "Skipped: DEMO2026-0004\n" in run("confirm_numbers", "DEMO2026-0004", env=large)
        run("backup", tmp_path / "from-postgresql", env=large)
    small = environment(tmp_path / "c", DATABASE_URL="", LABCAL_BACKUP_PASSPHRASE=PASSPHRASE)
    said = run("restore", tmp_path / "from-postgresql", env=small)
    assert "passes the audit" in said and "The last in the backup is DEMO2026-0004." in said
    run("export", tmp_path / "pdfs", env=small)
    pdfs = {content for content in members(SAMPLE).values() if content.startswith(b"%PDF")}
    assert {path.read_bytes() for path in (tmp_path / "pdfs").glob("*.pdf")} == pdfs
    assert len(pdfs) == 2
