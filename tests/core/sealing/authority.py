"""A certificate authority and a time-stamp service of the tests' own."""

import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

from asn1crypto import keys, tsp
from asn1crypto import x509 as asn1
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from pyhanko.sign.timestamps import DummyTimeStamper

DER = serialization.Encoding.DER
ROOT_KEY = ec.generate_private_key(ec.SECP256R1())
RSA_KEY = rsa.generate_private_key(65537, 2048)


def _name(text):
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, text)])


def certified(name, key, *extensions, days=(-1, 365)):
    start, end = (datetime.now(UTC) + timedelta(days=each) for each in days)
    builder = x509.CertificateBuilder(
        _name("Test root"), _name(name), key.public_key(), x509.random_serial_number(), start, end
    )
    for extension in extensions:
        builder = builder.add_extension(extension, critical=True)
    return builder.sign(ROOT_KEY, hashes.SHA256())


ROOT = certified("Test root", ROOT_KEY, x509.BasicConstraints(True, None))


def pkcs12_file(key=RSA_KEY, *extensions, password="口令 secret", legacy=False, **options):
    protection = serialization.NoEncryption()
    if password:
        builder = serialization.PrivateFormat.PKCS12.encryption_builder()
        if legacy:  # as Windows exports it
            builder = builder.key_cert_algorithm(pkcs12.PBES.PBESv1SHA1And3KeyTripleDESCBC)
            builder = builder.hmac_hash(hashes.SHA1())
        protection = builder.kdf_rounds(100).build(password.encode())
    certificate = certified("测试实验室 seal", key, *extensions, **options)
    return pkcs12.serialize_key_and_certificates(b"seal", key, certificate, [ROOT], protection)


@contextmanager
def time_stamp_service():
    """Gives the server. Its `spoil` may change each request, or give the answer to it."""
    usage = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.TIME_STAMPING])
    private = RSA_KEY.private_bytes(
        DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    stamper = DummyTimeStamper(
        asn1.Certificate.load(certified("Test clock", RSA_KEY, usage).public_bytes(DER)),
        keys.PrivateKeyInfo.load(private),
    )

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = tsp.TimeStampReq.load(self.rfile.read(int(self.headers["Content-Length"])))
            server.logins.append(self.headers["Authorization"])
            answer = server.spoil(request) or stamper.request_tsa_response(request).dump()
            self.send_response(200)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/"
        server.logins, server.spoil = [], lambda request: None
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
