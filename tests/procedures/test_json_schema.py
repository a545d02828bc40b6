import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

from labcal.procedures.format.json_schema import schema_text
from labcal.procedures.format.loader import builtin_sources, sample_sources
from tests.support import ROOT

PUBLISHED = (ROOT / "docs" / "procedure.schema.json").read_text("utf-8")
SOURCES = builtin_sources() | sample_sources()


def errors(source):
    return list(Draft202012Validator(json.loads(PUBLISHED)).iter_errors(tomllib.loads(source)))


def test_the_published_schema_is_current():
    """To renew it: python -m labcal.procedures.format.json_schema > docs/procedure.schema.json"""
    assert json.loads(PUBLISHED) == json.loads(schema_text())
    Draft202012Validator.check_schema(json.loads(PUBLISHED))


@pytest.mark.parametrize("name", SOURCES)
def test_every_file_that_ships_is_valid(name):
    assert errors(SOURCES[name]) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("point_unit", "pointunit"),
        ('clause = "4"', ""),
        ("count = 2", "count = 0"),
        ('"rectangular"', '"square"'),
        ("inputs.p_s]", "inputs.p-s]"),
        (', zh = "示值"', ""),
    ],
)
def test_a_bad_file_is_not(old, new):
    assert len(errors(SOURCES["pressure-gauge"].replace(old, new, 1))) == 1


def test_staff_can_fetch_it(bench):
    response = bench.client("technician").get("/procedures/schema.json")
    assert response.json() == json.loads(PUBLISHED)
