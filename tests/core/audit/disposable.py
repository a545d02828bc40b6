"""A test that commits works on a copy of the database, since the triggers refuse a flush."""

from pathlib import Path

from django.db import connection

_SUFFIX = "disposable"


class DisposableDatabase:
    def open(self):
        self._name = connection.settings_dict["NAME"]
        connection.close()
        connection.creation.clone_test_db(_SUFFIX, verbosity=0, autoclobber=True)
        copy = connection.creation.get_test_db_clone_settings(_SUFFIX)["NAME"]
        connection.settings_dict["NAME"] = copy  # in place: every thread reads this dictionary

    def discard(self):
        copy = connection.settings_dict["NAME"]
        connection.close()
        connection.settings_dict["NAME"] = self._name
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:  # FORCE, since a thread may have left a connection
                cursor.execute(f"DROP DATABASE {connection.ops.quote_name(copy)} WITH (FORCE)")
        else:
            for ending in ("", "-wal", "-shm"):
                Path(f"{copy}{ending}").unlink(missing_ok=True)
