"""Exports in shapes that people report. Each is read right, or asked about and then read right."""

import json
from pathlib import Path

import pytest

from labcal.operations.cli import main

FOLDER = Path(__file__).parents[2] / "examples" / "files"
CASES = {
    case["args"][1]: case
    for case in json.loads((FOLDER / "cases.json").read_text("utf-8"))
    if case["args"][0] == "average"
}
ANSWERS = {
    "far-code.csv": ["--missing", "9998"],
    "validity-ignored.csv": ["--missing", "validité=-1"],
    "zone-dropped.csv": ["--stamp-zone", "America/Los_Angeles"],
    "half-swapped.xlsx": ["--date-cells", "swap"],
    "remark.csv": ["--missing", "备注=仪器校准中"],
    "lost-cell.csv": ["--uneven-rows", "drop"],
}


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*args):
        status, (out, err) = main(list(map(str, args))), capsys.readouterr()
        return json.loads(out) if status == 0 else err

    monkeypatch.chdir(FOLDER)
    return run


@pytest.mark.parametrize("name", CASES)
def test_an_example_comes_out_right(run, name):
    case = CASES[name]

    result = run(*case["args"])
    if isinstance(result, str):
        assert any(word in result for word in case.get("or_refuses_naming", ())), result
        if name not in ANSWERS:
            return
        assert ANSWERS[name][0] in result and len(result.splitlines()) == 1
        result = run(*case["args"], *ANSWERS[name])
    assert {key: result[key] for key in case["json"]} == pytest.approx(case["json"], rel=1e-6)


def test_the_reading_names_the_column_the_unit_and_the_marks(run):
    station = run(*CASES["header-row.csv"]["args"])
    marked = run(*CASES["validity-ignored.csv"]["args"], *ANSWERS["validity-ignored.csv"])

    assert station["reading"]["column"] == "XxBeta-PM2.5-1g"
    assert station["unit"] == marked["unit"] == "µg/m³"
    assert marked["reading"]["marks"] == ["validité=-1"]


def test_a_saved_mapping_answers_again_and_an_option_overrides_it(run, tmp_path):
    args, saved = CASES["lost-cell.csv"]["args"], tmp_path / "mapping.json"
    first = run(*args, "--uneven-rows", "drop", "--save-mapping", saved)

    assert json.loads(saved.read_text("utf-8")) == {
        "format": 1,
        "encoding": "",
        "sheet": "",
        "header_row": 1,
        "columns": {"Time": "time", "NO2": "value"},
        "options": {"uneven_rows": "drop"},
    }
    assert first["reading"]["columns_left_out"] == ["O3"]
    assert run(*args[:-2], "--mapping", saved) == first
    assert run(*args[:-1], "O3", "--mapping", saved)["reading"]["column"] == "O3"


@pytest.mark.parametrize(
    ("mapping", "named"),
    [
        ({"columns": {"NO2": "worth"}}, "“worth” is not a choice"),
        ({"columns": {"SO2": "value"}}, "No one column is called “SO2”"),
        ({"options": {"colour": "red"}}, "“colour” is not a choice"),
        ({"options": {"stamps": ["end"]}}, "--stamps takes one value"),
        ({"format": 2}, "“format” must be 1"),
        ({"colums": {}}, "Did you mean “columns”"),
        ({"columns": ["NO2"]}, "columns: Write an object"),
        ({"options": {"keep": [{}]}}, "keep: Write a string"),
        ({"header_row": -1}, "header_row: Write a row number"),
        ({"header_row": 900}, "--header-row"),
    ],
)
def test_a_bad_mapping_is_refused_by_its_fault(run, tmp_path, mapping, named):
    (path := tmp_path / "mapping.json").write_text(json.dumps({"format": 1, **mapping}))

    assert named in run(*CASES["far-code.csv"]["args"], "--mapping", path)
