"""`python -m tests.on_postgresql ARGUMENTS` runs pytest on a PostgreSQL server of its own."""

import os
import subprocess
import sys

from tests.services import PostgreSQL

if __name__ == "__main__":
    # Compiling a query takes longer than running it on a few rows, and most tests roll back.
    with PostgreSQL(fsync="off", jit="off", autovacuum_naptime=5) as server:
        environment = os.environ | {"LABCAL_TEST_DATABASE_URL": server.new_database()}
        sys.exit(subprocess.call([sys.executable, "-m", "pytest", *sys.argv[1:]], env=environment))
