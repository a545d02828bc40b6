import hashlib
import re

import pytest

from labcal.procedures import InputError, parse_procedure
from labcal.procedures.format.loader import builtin_sources
from tests.support import ROOT

SOURCE = builtin_sources()["fluoride-sampler"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = ", "line 3: This is not valid TOML"),
        ("optional = true", "optinal = true", "items.2.optinal"),
        ('"t1 - t2"', '"t1 - t3"', "items.5.results.timing.formula: “t3” is not defined"),
        ('"t1 - t2"', '"t1 * t2"', "cannot be given in s"),
        ('"(Q - Qs) / Qs"', '"Q / Qs - Qs"', "units do not agree"),
        ('"t1 - t2"', '"exec(t1)"', "items.5.results.timing.formula: .*not allowed"),
        ('"t1 - t2"', '"t1"', "No input of this result has an uncertainty"),
        ('standard = "stopwatch"', 'standard = "flow"', "s does not convert to L/min"),
        ('{ readings = "after" }, ', "", "record: No cell shows reading:load_capacity:50:after"),
        ('{ echo = "reference" }', '{ readings = "reference" }', "used twice"),
        (
            '{ uncertainty = "timing", with_unit = true },',
            "",
            "results_page: No cell shows U:timing",
        ),
        ('{ input = "Q1" }', '{ input = "Q9" }', "“Q9” is not defined here. Use one of: Q1, Q2"),
    ],
)
def test_a_faulty_procedure_is_refused_with_its_place(old, new, message):
    assert old in SOURCE
    with pytest.raises(InputError, match=message):
        parse_procedure(SOURCE.replace(old, new, 1))


def test_no_python_file_names_a_specification():
    sources = {path: path.read_text("utf-8") for path in (ROOT / "labcal").rglob("*.py")}
    assert [
        path for path, text in sources.items() if re.search("fluoride|氟化物", text, re.I)
    ] == []


def test_a_released_version_never_changes():
    """A lab keeps the text that it first installed. Raise `version`, and add its hash here."""
    released = {
        ("fluoride-sampler", 1): "841cc40df877fa36615eda6e7ab6a764ffc0f2ba13d2b00bf02edf38562014f1",
        ("fluoride-sampler", 2): "ef36431ee98fecc0197a6a40d7fe385e4e50c3994acdfc2ec62df631d71861f1",
        ("remote-sensing", 1): "492c67d9c10cfdece1c8665e854d2e59bdd3cb99ba5f3e5a8bc027dc40832534",
    }
    for name, source in builtin_sources().items():
        digest = hashlib.sha256(source.encode()).hexdigest()
        assert released[name, parse_procedure(source).version] == digest
