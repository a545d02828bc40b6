"""Files that only their owner can read, and that are whole or absent."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

DRAFT = ".partial"


@contextmanager
def drafting(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """Gives an empty file to fill, which gets its name once it is safely on the disk."""
    descriptor, name = tempfile.mkstemp(DRAFT, f".{path.name[:50]}.", path.parent)
    draft = Path(name)
    try:
        try:
            yield draft
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
        if replace:
            draft.replace(path)
        else:
            _name(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _name(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)  # unlike a renaming, it fails if the name is taken
    except OSError:
        if os.path.lexists(path):
            raise
        draft.replace(path)  # a file system without links
