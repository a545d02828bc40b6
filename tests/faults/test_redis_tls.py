"""The queue and the cache over rediss://, against a Redis with a certificate of its own."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.services import Redis, free_port
from tests.support import environment

pytestmark = pytest.mark.faults
USE_BOTH = """
import django
django.setup()
from django.core.cache import cache
from labcal.config import redis_wait
from labcal.core.jobs import queue, tasks
redis_wait._WAIT_SECONDS = 60  # a busy machine takes long over the handshake
print(queue.send(tasks.report_in), end=" ")
try:
    cache.set("key", "value")
    print(queue.length())
except Exception as error:
    print("CERTIFICATE_VERIFY_FAILED" in str(error))
"""


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder, key = tmp_path_factory.mktemp("tls"), ec.generate_private_key(ec.SECP256R1())
    name, now = x509.Name.from_rfc4514_string("CN=localhost"), datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now, now + timedelta(days=1))
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    (folder / "cert.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "key.pem").write_bytes(key.private_bytes(pem, form, serialization.NoEncryption()))
    tls = {
        "tls-port": free_port(),
        "tls-cert-file": folder / "cert.pem",
        "tls-key-file": folder / "key.pem",
        "tls-auth-clients": "no",
    }
    with Redis(**tls):
        yield tls


@pytest.mark.parametrize(
    ("host", "is_trusted", "printed"),
    [
        ("localhost", True, "True 1"),
        ("localhost", False, "False True"),
        ("127.0.0.1", True, "False True"),
    ],
    ids=["trusted", "unknown issuer", "another name"],
)
def test_only_a_trusted_certificate_for_that_name_is_used(
    secured, tmp_path, host, is_trusted, printed
):
    env = environment(
        tmp_path,
        DJANGO_SETTINGS_MODULE="labcal.config.settings",
        REDIS_URL=f"rediss://{host}:{secured['tls-port']}/0",
        **({"SSL_CERT_FILE": str(secured["tls-cert-file"])} if is_trusted else {}),
    )
    done = subprocess.run([sys.executable, "-c", USE_BOTH], env=env, capture_output=True, text=True)
    assert done.stdout.strip() == printed, done.stderr
