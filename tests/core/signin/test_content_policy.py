import re

import pytest

from tests.support import ROOT


@pytest.mark.parametrize(
    "path", ["/accounts/login/", "/", "/nowhere", "/healthz", "/static/labcal/icon.svg"]
)
def test_every_kind_of_response_has_the_policy(db, client, path):
    header = client.get(path)["Content-Security-Policy"]
    policy = dict(part.split(" ", 1) for part in header.split("; "))
    for name in ("default-src", "object-src", "base-uri", "frame-ancestors"):
        assert policy[name] == "'none'"
    assert policy["script-src"] == policy["style-src"] == policy["form-action"] == "'self'"
    assert not re.search(r"unsafe|\*|http", header)


def test_no_template_holds_what_the_policy_refuses():
    inline = re.compile(r"\s(?:style|on[a-z]+)=[\"']|<style|<script(?![^>]*\ssrc=)|javascript:")
    templates = list((ROOT / "templates").rglob("*.html"))
    assert templates
    assert [path.name for path in templates if inline.search(path.read_text("utf-8"))] == []
