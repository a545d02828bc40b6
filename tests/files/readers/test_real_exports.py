"""Real stations' exports, which lie beside the repository since they belong to their publishers."""

import json
import os
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from labcal.files.readers.mapping import mapping_from
from labcal.files.readers.series import load_series

SHARED = Path(os.environ.get("LABCAL_SHARED") or Path(__file__).parents[4] / "shared") / "series"
CASES = json.loads((SHARED / "cases.json").read_text("utf-8")) if SHARED.is_dir() else []


@pytest.mark.skipif(not CASES, reason="../shared/series is not beside the repository")
@pytest.mark.parametrize("case", CASES or [{"file": "none"}], ids=lambda case: case["file"])
def test_a_real_export_gives_its_known_figures(case):
    flags = [flag[2:].replace("-", "_") for flag in case["args"][::2]]
    given = dict(zip(flags, case["args"][1::2], strict=True))
    period = [datetime.fromisoformat(given.pop(name)) for name in ("from", "to")]
    if "where" in given:
        given["where"] = (given["where"],)

    series = load_series((SHARED / case["file"]).read_bytes(), mapping_from(given))

    values = series.within(*period).values
    assert (np.isfinite(values).sum(), len(values)) == (case["n"], case["n_max"])
    assert np.nanmean(values) == pytest.approx(case["mean"], rel=1e-9)
    assert np.nanstd(values, ddof=1) == pytest.approx(case["s"], rel=1e-9)
    assert json.loads(json.dumps(series.facts)) == series.facts
