"""The private keys in the data folder, by their paths inside it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from django.conf import settings

from labcal.compute.text import InputError
from labcal.core.sealing import keyring
from labcal.core.sealing.models import Seal
from labcal.operations.backups import key_passphrase
from labcal.operations.backups.private_files import drafting

SECRET = "secret-key"
NAME = re.compile(rf"{SECRET}|{key_passphrase.FILE}|{keyring.FOLDER}/[0-9a-f]{{64}}\.pem")


def collect() -> dict[str, bytes]:
    folder = Path(settings.DATA_DIR)
    paths = [
        folder / SECRET,
        *folder.glob(key_passphrase.FILE),
        *sorted((folder / keyring.FOLDER).glob("*.pem")),
    ]
    named = {path.relative_to(folder).as_posix(): path for path in paths}
    return {name: path.read_bytes() for name, path in named.items() if NAME.fullmatch(name)}


def lacks_seal_key() -> bool:
    try:
        if seal := Seal.objects.first():
            keyring.key_of(seal)
    except InputError:
        return True
    return False


def _put(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
        return
    path.parent.mkdir(mode=0o700, exist_ok=True)
    with drafting(path, replace=True) as draft:
        draft.write_bytes(content)


@contextmanager
def installed(keys: Mapping[str, bytes]) -> Iterator[None]:
    """Puts the former keys back if what is done inside fails."""
    with ExitStack() as undo:
        for name, content in keys.items():
            path = Path(settings.DATA_DIR) / name
            former = path.read_bytes() if path.exists() else None
            _put(path, content)
            undo.callback(_put, path, former)
        yield
        undo.pop_all()
