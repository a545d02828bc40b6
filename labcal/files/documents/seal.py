"""Puts a PAdES seal over a whole PDF, through pyHanko."""

import asyncio
import io
from base64 import b64encode
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from asn1crypto.x509 import Certificate
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko.pdf_utils.extensions import DeveloperExtension
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pyhanko.sign.timestamps import HTTPTimeStamper
from pyhanko.sign.validation.generic_cms import validate_tst_signed_data
from pyhanko_certvalidator import ValidationContext
from pyhanko_certvalidator.registry import SimpleCertificateStore

from labcal.compute.text import bad, excerpt
from labcal.files.documents.seal_keys import SealKey

TIME_STAMP_SECONDS = 10
# Room for the signature and its attributes, and for a time stamp, beside the certificates.
_SIGNATURE_BYTES, _TIME_STAMP_BYTES = 3000, 16000
_Result = TypeVar("_Result")


@dataclass(frozen=True, slots=True)
class TimeStampService:
    url: str
    login: str = ""  # user:password


class _Signer(signers.Signer):
    """pyHanko's own parses the key anew for each signature, which takes 0.2 s with RSA."""

    def __init__(self, key: SealKey) -> None:
        chain = (key.certificate, *key.issuers)
        own, *issuers = (Certificate.load(each.public_bytes(Encoding.DER)) for each in chain)
        store = SimpleCertificateStore()  # type: ignore[no-untyped-call]
        store.register_multiple(issuers)
        super().__init__(signing_cert=own, cert_registry=store)
        self._private = key.private
        self.chain_bytes = sum(len(each.dump()) for each in (own, *issuers))

    async def async_sign_raw(
        self, data: bytes, digest_algorithm: str, dry_run: bool = False
    ) -> bytes:
        if isinstance(self._private, rsa.RSAPrivateKey):
            return self._private.sign(data, padding.PKCS1v15(), hashes.SHA256())
        return self._private.sign(data, ec.ECDSA(hashes.SHA256()))


class _Writer(IncrementalPdfFileWriter):
    """Keeps a file PDF/A-3, which rests on PDF 1.7: pyHanko calls it PDF 2.0 for an ECDSA key."""

    def _update_meta(self) -> None:
        """pyHanko would rewrite the XMP, and leave it at odds with the information dictionary."""

    def ensure_output_version(self, version: tuple[int, int]) -> None:
        super().ensure_output_version(min(version, (1, 7)))  # type: ignore[no-untyped-call]

    def register_extension(self, ext: DeveloperExtension) -> None:
        if ext.base_version != "/2.0":
            super().register_extension(ext)


class _TimeStamper(HTTPTimeStamper):
    """pyHanko checks only the nonce of an answer. A stamp that does not hold must not be issued."""

    def __init__(self, service: TimeStampService) -> None:
        login = {"Authorization": f"Basic {b64encode(service.login.encode()).decode()}"}
        headers = login if service.login else None
        super().__init__(service.url, timeout=TIME_STAMP_SECONDS, headers=headers)

    async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> Any:
        try:
            token = await super().async_timestamp(message_digest, md_algorithm)
            status = await validate_tst_signed_data(
                token["content"],
                trusting(*token["content"]["certificates"]),
                lambda _: message_digest,
            )
            if not (status["intact"] and status["valid"]):
                raise ValueError("its stamp does not match the request")
        except Exception as error:  # the network's, and whatever a wrong answer raises in parsing
            cause = error.__cause__ or error
            raise bad(
                "The time-stamp service {url} gave no valid stamp: {cause}",
                "时间戳服务 {url} 未返回有效的时间戳：{cause}",
                url=self.url,
                cause=excerpt(str(cause) or type(cause).__name__, 200),
            ) from error
        return token


def trusting(*certificates: Any) -> ValidationContext:
    """Checks the mathematics alone: it reads no store of the machine, and asks no other host."""
    roots = [getattr(each, "chosen", each) for each in certificates]
    return ValidationContext(trust_roots=roots, allow_fetching=False, revocation_mode="none")


def finished(work: Coroutine[Any, Any, _Result]) -> _Result:
    """pyHanko is asynchronous, and the caller's thread may already run an event loop."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return asyncio.run(work)
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result()


def try_service(service: TimeStampService) -> None:
    finished(_TimeStamper(service).async_timestamp(bytes(32), "sha256"))


def seal(
    pdf: bytes, key: SealKey, *, lab: str, number: str, service: TimeStampService | None = None
) -> bytes:
    """A certifying signature that allows no later change: PAdES B-B, or B-T with a service."""
    key.require_in_date()
    signer = _Signer(key)
    particulars = signers.PdfSignatureMetadata(
        field_name="Seal",
        md_algorithm="sha256",
        subfilter=fields.SigSeedSubFilter.PADES,
        certify=True,
        docmdp_permissions=fields.MDPPerm.NO_CHANGES,
        name=lab,
        reason=number,
    )
    room = signer.chain_bytes + _SIGNATURE_BYTES + (_TIME_STAMP_BYTES if service else 0)
    work = signers.async_sign_pdf(
        _Writer(io.BytesIO(pdf)),
        particulars,
        signer,
        timestamper=_TimeStamper(service) if service else None,
        bytes_reserved=2 * room,
    )
    sealed: bytes = finished(work).getvalue()
    return sealed
