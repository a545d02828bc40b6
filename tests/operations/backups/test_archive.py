"""What is refused before anything is written."""

import gzip
import hashlib
import io
import json
import random
import tarfile

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from labcal.compute.text import InputError
from labcal.operations.backups import container, encryption, passphrases, restore
from labcal.operations.backups.archive import MANIFEST
from tests.operations.backups.support import PASSPHRASE, SAMPLE, members, rewritten

CONTENT = random.Random(1).randbytes(150_000)  # three encrypted pieces
HEADER, PIECE = 66, 2**16 + 16


def written(passphrase):
    writer = container.Writer(file := io.BytesIO(), passphrase)
    writer.add("a", CONTENT)
    writer.finish()
    return file.getvalue()


def read(content, passphrase):
    reader = container.Reader(io.BytesIO(content), passphrase)
    return {member.name: b"".join(member.pieces) for member in reader.members()}


def test_the_manual_is_enough_to_decrypt_it():
    whole = written(PASSPHRASE)
    assert whole.startswith(b"labcal encrypted backup 1\n") and CONTENT[:32] not in whole
    secret = hashlib.scrypt(
        PASSPHRASE.encode(), salt=whole[26:42], n=2**16, r=8, p=2, dklen=48, maxmem=2**27
    )
    assert whole[42:HEADER] == secret[32:] + hashlib.sha256(whole[:58]).digest()[:8]
    pieces = [whole[start : start + PIECE] for start in range(HEADER, len(whole), PIECE)]
    plain = b"".join(
        AESGCM(secret[:32]).decrypt(n.to_bytes(11) + bytes([n == 2]), piece, whole[:HEADER])
        for n, piece in enumerate(pieces)
    )
    with tarfile.open(fileobj=io.BytesIO(plain)) as tar:
        assert tar.extractfile("a").read() == CONTENT
    with pytest.raises(InputError, match="not this backup's passphrase"):
        read(whole, PASSPHRASE + "!")


@pytest.mark.parametrize("passphrase", [None, PASSPHRASE])
def test_any_changed_missing_or_added_byte_is_found(passphrase, monkeypatch):
    monkeypatch.setattr(encryption, "_derived", lambda *_: (AESGCM(bytes(32)), bytes(16)))
    whole = written(passphrase)
    assert read(whole, passphrase) == {"a": CONTENT}
    size = len(whole)
    places = [0, *range(26, 70), *random.Random(2).sample(range(70, size), 40)]
    places += [HEADER + PIECE, *range(size - 8, size)]
    spoilt = [whole[:at] + bytes([whole[at] ^ 0xFF]) + whole[at + 1 :] for at in places]
    spoilt += [whole[:at] for at in places] + [whole + b"x", whole + whole]
    first, second = whole[HEADER:][:PIECE], whole[HEADER + PIECE :][:PIECE]
    spoilt += [whole.replace(first + second, second + first), whole.replace(second, b"")]
    for content in spoilt:
        with pytest.raises(InputError, match=r"damaged|not a backup"):
            read(content, passphrase)


@pytest.mark.parametrize("size", [0, 2**16 - 1, 2**16, 2**17])
def test_a_stream_may_end_anywhere_in_a_piece(size, monkeypatch):
    monkeypatch.setattr(encryption, "_derived", lambda *_: (AESGCM(bytes(32)), bytes(16)))
    writer = encryption.Encrypting(file := io.BytesIO(), PASSPHRASE)
    writer.write(CONTENT[:size])
    writer.finish()
    file.seek(0)
    assert encryption.Decrypting(file, PASSPHRASE).read(10**6) == CONTENT[:size]


def test_a_change_under_a_mended_gzip_checksum_is_found():
    changed = gzip.decompress(written(None)).replace(CONTENT[:8], bytes(8))
    with pytest.raises(InputError, match="does not match its SHA-256"):
        read(gzip.compress(changed), None)


def test_a_link_is_no_member():
    link = tarfile.TarInfo("keys/secret-key")
    link.type, link.linkname = tarfile.SYMTYPE, "elsewhere"
    with pytest.raises(InputError, match="not a plain file"):
        read(gzip.compress(link.tobuf()), None)


USERS = "tables/accounts_user/000001.jsonl"


@pytest.mark.parametrize(
    ("changed", "facts", "said"),
    [
        ({}, {"format": 2, "more": 1}, r"newer labcal \(version 0.1.0, format 2"),
        ({}, {"labcal": "99.0"}, r"newer labcal \(version 99.0"),
        ({}, {"migrations": [["audit", "9999_later"]]}, "newer labcal .migration audit.9999"),
        ({}, {"migrations": [["audit", "0002_triggers"]]}, "a migration is missing"),
        ({}, {"tables": {}}, "not those of its migrations"),
        ({}, {"files": "many"}, f"damaged.*{MANIFEST}"),
        ({MANIFEST: None}, {}, "not a backup"),
        ({USERS: None}, {}, "accounts_user is not as"),
        ({USERS: b"[1]\n"}, {}, f"damaged.*{USERS}"),
        ({"keys/../x": b"x"}, {"keys": ["../x"]}, "does not belong"),
        ({"keys/secret-key": b"x"}, {}, "does not belong"),
        ({"tables/django_session/000001.jsonl": b""}, {}, "does not belong"),
    ],
)
def test_what_this_labcal_did_not_write_is_refused(changed, facts, said, tmp_path):
    with pytest.raises(InputError, match=f"odd.backup: .*{said}"):
        restore.check(path=rewritten(SAMPLE, tmp_path / "odd.backup", changed, **facts))


def test_a_sound_copy_passes_the_same_check(tmp_path):
    manifest = restore.check(path=rewritten(SAMPLE, tmp_path / "copy"))
    assert manifest.head == json.loads(members(SAMPLE)[MANIFEST])["head"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_passphrase_is_read_as_editors_save_it(encoding, tmp_path):
    (tmp_path / "phrase").write_bytes("正确的 ｈorse battery \r\n\r\n".encode(encoding))
    assert passphrases.given(tmp_path / "phrase") == PASSPHRASE


@pytest.mark.parametrize("content", [b"", b"\n", b"two\nlines", PASSPHRASE.encode("gbk")])
def test_an_unclear_passphrase_is_never_taken_for_none(content, tmp_path):
    (tmp_path / "phrase").write_bytes(content)
    with pytest.raises(InputError, match="one line"):
        passphrases.given(tmp_path / "phrase")
