"""The key that seals documents: a new self-signed one, or a lab's own from a PKCS#12 file."""

import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509.oid import NameOID

from labcal.compute.text import InputError, bad

PrivateKey = ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
_PEM = serialization.Encoding.PEM
_SELF_SIGNED_FOR = timedelta(days=30 * 365)
_CURVES = {"secp256r1": "P-256", "secp384r1": "P-384", "secp521r1": "P-521"}
_LEAST_RSA_BITS = 2048
_NAME_BYTES = 64  # X.520's bound on an organisation's name


@dataclass(frozen=True, slots=True)
class SealKey:
    private: PrivateKey
    certificate: x509.Certificate
    issuers: tuple[x509.Certificate, ...] = ()

    @classmethod
    def from_pem(cls, private: str, certificates: str) -> "SealKey":
        key = serialization.load_pem_private_key(private.encode(), None)
        own, *issuers = x509.load_pem_x509_certificates(certificates.encode())
        if not isinstance(key, PrivateKey) or key.public_key() != own.public_key():
            raise ValueError("The private key is not that of the certificate.")
        return cls(key, own, tuple(issuers))

    @property
    def private_pem(self) -> str:
        form = serialization.PrivateFormat.PKCS8
        return self.private.private_bytes(_PEM, form, serialization.NoEncryption()).decode()

    @property
    def certificates_pem(self) -> str:
        return "".join(c.public_bytes(_PEM).decode() for c in (self.certificate, *self.issuers))

    @property
    def fingerprint(self) -> str:
        return self.certificate.fingerprint(hashes.SHA256()).hex()

    @property
    def algorithm(self) -> str:
        if isinstance(self.private, rsa.RSAPrivateKey):
            return f"RSA-{self.private.key_size}"
        return _CURVES[self.private.curve.name]

    @property
    def is_self_signed(self) -> bool:
        try:
            self.certificate.verify_directly_issued_by(self.certificate)
        except (ValueError, TypeError, InvalidSignature):
            return False
        return True

    def require_in_date(self) -> None:
        start, end = self.certificate.not_valid_before_utc, self.certificate.not_valid_after_utc
        if not start <= datetime.now(UTC) <= end:
            raise bad(
                "The seal's certificate is valid only from {start} to {end} (UTC). "
                "The manager must load one that is valid now.",
                "电子印章的数字证书仅在 {start} 至 {end}（UTC）期间有效。"
                "请管理员载入现行有效的证书。",
                start=f"{start:%Y-%m-%d %H:%M}",
                end=f"{end:%Y-%m-%d %H:%M}",
            )


def common_name(name: x509.Name) -> str:
    parts = [
        str(attribute.value)
        for kind in (NameOID.COMMON_NAME, NameOID.ORGANIZATION_NAME)
        for attribute in name.get_attributes_for_oid(kind)
    ]
    return ", ".join(dict.fromkeys(parts)) or name.rfc4514_string()


def self_signed(lab_name: str = "") -> SealKey:
    private, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    # Readers file certificates by name, so no two keys share one.
    parts = {NameOID.COMMON_NAME: f"Self-signed labcal seal {secrets.token_hex(4)}"}
    if short := lab_name.encode()[:_NAME_BYTES].decode(errors="ignore"):
        parts[NameOID.ORGANIZATION_NAME] = short
    name = x509.Name([x509.NameAttribute(kind, text) for kind, text in parts.items()])
    certificate = (
        x509.CertificateBuilder(name, name, private.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))  # a reader's clock may be behind
        .not_valid_after(now + _SELF_SIGNED_FOR)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.KeyUsage(True, True, *[False] * 7), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(private.public_key()), False)
        .sign(private, hashes.SHA256())
    )
    return SealKey(private, certificate)


def from_pkcs12(content: bytes, password: str) -> SealKey:
    try:
        private, certificate, others = pkcs12.load_key_and_certificates(
            content, password.encode() or None
        )
    except UnsupportedAlgorithm as error:
        raise _unsupported() from error
    except ValueError as error:
        if "password" in str(error):
            raise bad("The password does not open this file.", "该密码无法打开此文件。") from error
        raise bad(
            "This is not a whole PKCS#12 file. Export the key and certificate as .p12 or .pfx.",
            "这不是完整的 PKCS#12 文件。请将私钥连同证书导出为 .p12 或 .pfx 文件。",
        ) from error
    if private is None or certificate is None:
        raise bad(
            "The file must hold both a private key and its certificate. Export it again with both.",
            "文件须同时包含私钥及其证书，请重新导出。",
        )
    if not isinstance(private, PrivateKey) or not _is_strong(private):
        raise _unsupported()
    if not _may_sign(certificate):
        raise bad(
            "This certificate's key usage does not allow signing. Ask for one that does.",
            "该证书的密钥用途不允许签名，请申请用于文档签名的证书。",
        )
    key = SealKey(private, certificate, tuple(others))
    key.require_in_date()
    return key


def _is_strong(private: PrivateKey) -> bool:
    if isinstance(private, rsa.RSAPrivateKey):
        return private.key_size >= _LEAST_RSA_BITS
    return private.curve.name in _CURVES


def _may_sign(certificate: x509.Certificate) -> bool:
    try:
        usage = certificate.extensions.get_extension_for_class(x509.KeyUsage).value
    except x509.ExtensionNotFound:
        return True
    return usage.digital_signature or usage.content_commitment


def _unsupported() -> InputError:
    return bad(
        "The key must be RSA of at least 2048 bits, or ECDSA on P-256, P-384 or P-521. "
        "SM2 and other kinds cannot seal a PDF here.",
        "密钥须为不少于 2048 位的 RSA，或 P-256、P-384、P-521 曲线的 ECDSA。"
        "此处不支持 SM2 等其他算法。",
    )
