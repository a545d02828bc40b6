"""Records of 0.2.0 date from before lines had ids and single corrections were applied."""

from datetime import date

import pytest

from labcal.records.calibrations.models import Calibration
from labcal.registers.standards.selectors import standards_on
from tests.operations.backups.support import RELEASES, lose_the_lab, run

pytestmark = pytest.mark.slow


@pytest.mark.django_db(transaction=True)
def test_older_records_are_marked_and_their_standards_look_unchanged(settings, tmp_path):
    lose_the_lab(settings, tmp_path / "new")
    run("restore", RELEASES / "0.2.0.backup")
    assert set(Calibration.objects.values_list("predates_corrections", flat=True)) == {True}
    snapshots = [record.snapshot.content for record in Calibration.objects.exclude(snapshot=None)]
    assert snapshots
    for content in snapshots:
        now = standards_on(date.fromisoformat(content["calibrated_on"]))
        for frozen in content["standards"]:
            assert now[frozen["id"]].freeze().as_json() == frozen
