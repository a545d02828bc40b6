"""What several test modules need."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pypdfium2
import pytest

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "fixtures"


def example(name):
    return json.loads((FIXTURES / f"{name}.json").read_text("utf-8"))


def pdf_pages(pdf):
    """Each page's text, on one line."""
    with pypdfium2.PdfDocument(pdf) as document:
        return [" ".join(page.get_textpage().get_text_range().split()) for page in document]


def squeezed(text):
    """Without spaces, which a line break may add anywhere in Chinese."""
    return "".join("".join(text).split())


def environment(folder=None, **more):
    kept = {
        k: v
        for k, v in os.environ.items()
        if not k.startswith(("DJANGO_", "LABCAL_DATA", "REDIS_URL"))
    }
    own = {"LABCAL_DATA_DIR": str(folder)} if folder else {}
    return kept | own | {"PYTHONUTF8": "1"} | more


def labcal(*arguments, env, cwd=None):
    command = [sys.executable, "-m", "labcal", *map(str, arguments)]
    return subprocess.run(
        command, env=env, cwd=cwd, capture_output=True, encoding="utf-8", timeout=300
    )


def assert_results(results, expected):
    found = {(result["item"], result["point"]): result for result in results}
    assert found.keys() == {(result["item"], result["point"]) for result in expected}
    for wanted in expected:
        for key, value in wanted.items():
            close = pytest.approx(value, rel=1e-12) if isinstance(value, float) else value
            assert found[wanted["item"], wanted["point"]][key] == close, (wanted, key)
