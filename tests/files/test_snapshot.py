import json
import re
import tarfile

import pytest

from labcal.files.snapshot import AverageContent, CalibrationContent
from tests.files.documents.test_released_snapshot import SNAPSHOT
from tests.support import ROOT

SHAPES = {"calibration": CalibrationContent, "average": AverageContent}
BACKUPS = sorted((ROOT / "tests/operations/backups/releases").glob("*.backup"))


def snapshots_in(backup):
    with tarfile.open(backup) as archive:
        parts = [each for each in archive if "/review_snapshot/" in each.name]
        rows = [json.loads(line) for part in parts for line in archive.extractfile(part)]
    return [json.loads(each) for row in rows for each in row if str(each).startswith("{")]


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], each) for key, each in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.stem)
def test_a_released_snapshot_is_read_whole(backup):
    """`as_json` asks for every field, so none is unset; and nothing that was stored is lost."""
    stored = snapshots_in(backup)
    assert {each["kind"] for each in stored} == SHAPES.keys()
    for each in (*stored, SNAPSHOT):
        assert holds(SHAPES[each["kind"]].from_json(each).as_json(), each)


def test_what_an_older_snapshot_lacks_has_its_old_meaning():
    content = CalibrationContent.from_json(SNAPSHOT)
    assert (content.checks, content.adjustment, content.lab.mark) == ([], "", None)
    assert (content.shifts, content.kept_standards, content.lines_among_others) == ([], (), [])
    assert content.predates_corrections
    assert not CalibrationContent.from_json(SNAPSHOT | {"lines_used": []}).predates_corrections


def test_an_odd_snapshot_fails_only_where_it_is_odd():
    odd = SNAPSHOT | {"unknown": 1, "subject": "In one language", "site": None, "omitted": None}
    del odd["sampling"]
    content = CalibrationContent.from_json(odd)
    assert (content.subject.zh, content.number) == ("In one language", SNAPSHOT["number"])
    with pytest.raises(AttributeError, match="sampling"):
        _ = content.sampling


def test_a_new_snapshot_is_written_as_it_is_read(bench):
    for record in (bench.record("submit"), bench.average("submit")):
        stored = record.snapshot.content
        assert record.snapshot.data.as_json() == stored
        assert not stored.keys() & {"shifts", "kept", "void_certificates"}


def test_nothing_else_reads_the_stored_json():
    files = [*(ROOT / "labcal").rglob("*.py"), *(ROOT / "templates").rglob("*.html")]
    assert len(files) > 400
    raw = re.compile(r"snapshot\.(content|text)\b")
    read = [f for f in files if "migrations" not in f.parts and raw.search(f.read_text("utf-8"))]
    assert read == []
