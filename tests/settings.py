import atexit
import os
import shutil
import tempfile

# Never the user's own lab. DATABASE_URL is taken only from LABCAL_TEST_DATABASE_URL.
_folder = os.environ["LABCAL_DATA_DIR"] = tempfile.mkdtemp(prefix="labcal-test-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
os.environ.pop("REDIS_URL", None)
os.environ["DATABASE_URL"] = os.environ.get("LABCAL_TEST_DATABASE_URL", "")

from labcal.config.settings import *  # noqa: E402, F403
from labcal.config.settings import DATA_DIR, DATABASES  # noqa: E402

if not os.environ.pop("DATABASE_URL"):
    # A file, since threads must share it.
    DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "test.sqlite3")}
WHITENOISE_AUTOREFRESH = True  # or each test client lists all static files when it starts
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
# Each test has keys of its own, and so its own counts toward the limits of rate.
CACHES = {
    "default": {
        "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
        "KEY_FUNCTION": lambda key, *_: f"{hash(os.environ.get('PYTEST_CURRENT_TEST'))}:{key}",
    }
}
