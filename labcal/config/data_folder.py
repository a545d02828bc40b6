"""The folder that holds an embedded lab's database and secrets."""

import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

DATABASE_FILE = "labcal.sqlite3"


def default_folder(name: str = "labcal") -> Path:
    return user_data_path(name, appauthor=False)


def named_folder() -> Path:
    return Path(os.environ.get("LABCAL_DATA_DIR") or default_folder()).expanduser().resolve()


def data_folder() -> Path:
    folder = named_folder()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def private_text(path: Path, make: Callable[[], str]) -> str:
    """Reads a file that only its owner may read, writing it first if there is none."""
    if not path.exists():
        descriptor, draft = tempfile.mkstemp(dir=path.parent)
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(make())
        try:
            # A link is whole or absent, and loses to another process that got there first.
            with suppress(FileExistsError):
                os.link(draft, path)
        except OSError:  # a file system without links
            Path(draft).replace(path)
        Path(draft).unlink(missing_ok=True)
    return path.read_text("utf-8").strip()


def secret_key(folder: Path) -> str:
    return private_text(folder / "secret-key", lambda: secrets.token_urlsafe(50))
