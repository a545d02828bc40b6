"""Private keys, which stay out of the database, in files that only their owner can read."""

from functools import lru_cache
from pathlib import Path

from django.conf import settings

from labcal.compute.text import bad
from labcal.config.data_folder import private_text
from labcal.core.sealing.models import Seal
from labcal.files.documents.seal_keys import SealKey

FOLDER = "seal-keys"


def _path(fingerprint: str) -> Path:
    return Path(settings.DATA_DIR) / FOLDER / f"{fingerprint}.pem"


def keep(key: SealKey) -> None:
    path = _path(key.fingerprint)
    path.parent.mkdir(mode=0o700, exist_ok=True)
    try:
        _parsed(path.read_text("utf-8"), key.certificates_pem)
    except (OSError, ValueError):
        path.unlink(missing_ok=True)
        private_text(path, lambda: key.private_pem)


def forget(fingerprint: str) -> None:
    _path(fingerprint).unlink(missing_ok=True)


_parsed = lru_cache(maxsize=2)(SealKey.from_pem)


def key_of(seal: Seal) -> SealKey:
    try:
        return _parsed(_path(seal.fingerprint).read_text("utf-8"), seal.certificates)
    except (OSError, ValueError) as error:
        raise bad(
            "The private key of the seal “{name}” is missing from the data folder, or damaged. "
            "The manager must load it again or make a new one, under “Seal and stamp”.",
            "数据目录中缺少电子印章“{name}”的私钥，或私钥已损坏。"
            "请管理员在“电子印章”页面重新载入或新建。",
            name=seal.subject,
        ) from error
