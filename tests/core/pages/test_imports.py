import subprocess
import sys

from tests.support import environment

START = """
import sys, django
django.setup()
import labcal.config.urls
print(sorted({"polars", "xlsxwriter", "ninja", "weasyprint"} & sys.modules.keys()))
"""


def test_an_embedded_lab_starts_without_the_libraries_that_it_may_never_need(tmp_path):
    env = environment(tmp_path, DJANGO_SETTINGS_MODULE="labcal.config.settings", DATABASE_URL="")
    assert subprocess.check_output([sys.executable, "-c", START], env=env, text=True) == "[]\n"
