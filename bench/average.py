"""The whole `labcal average` process on one-minute values, against a bare pandas script."""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from bench.timing import medians, verdict

_PANDAS = """
import json, sys, pandas
values = pandas.read_csv(sys.argv[1])["NO2"]
print(json.dumps({"mean": values.mean(), "s": values.std()}))
"""
_MODEL = {
    "format": 1,
    "case": "a",
    "non_random": {"u": "4", "dof": 5},
    "random": {"u": "3", "dof": 30},
}


def _write(path: Path, years: range) -> list[str]:
    """Writes the years' values, with gaps, and returns the command that averages them."""
    generator = np.random.default_rng(11222)
    with path.open("w") as file:
        file.write("time,NO2\n")
        for year in years:
            stamps = np.arange(f"{year}-01-01", f"{year + 1}-01-01", dtype="M8[m]").astype(str)
            values = [f"{value:.2f}" for value in generator.gamma(4, 10, len(stamps))]
            for gap in generator.choice(len(stamps), len(stamps) // 20):
                values[gap] = ""
            file.writelines(f"{s},{v}\n" for s, v in zip(stamps, values, strict=True))
    model = path.with_suffix(".json")
    model.write_text(json.dumps(_MODEL))
    period = ["--from", f"{years.start}-01-01", "--to", f"{years.stop}-01-01"]
    arguments = [str(path), *period, "--uncertainty", str(model), "--json"]
    return [sys.executable, "-m", "labcal", "average", *arguments]


def _run(command: list[str]) -> dict[str, float]:
    return dict(json.loads(subprocess.check_output(command)))


def _peak_megabytes(command: list[str]) -> float:
    peak = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, psutil.Process(child.pid).memory_info().rss)
            time.sleep(0.002)
    return peak / 1e6


def measure() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        one = _write(Path(folder, "one.csv"), range(2025, 2026))
        ten = _write(Path(folder, "ten.csv"), range(2016, 2026))
        bare = [sys.executable, "-c", _PANDAS, str(Path(folder, "one.csv"))]
        own, other = _run(one), _run(bare)
        if not all(math.isclose(own[name], other[name], rel_tol=1e-9) for name in other):
            raise SystemExit(f"labcal and pandas disagree: {own} against {other}")
        one_ms, pandas_ms, ten_ms = medians(
            lambda: _run(one), lambda: _run(bare), lambda: _run(ten), rounds=5
        )
        yield f"Averaging a year of minutes: {one_ms:.0f} ms; bare pandas: {pandas_ms:.0f} ms"
        yield f"  ratio {verdict(one_ms / pandas_ms, 1)}"
        yield f"  largest resident size {verdict(_peak_megabytes(one), 500, ' MB')}"
        yield f"Ten years: {ten_ms:.0f} ms"
        yield f"  ratio to one year {verdict(ten_ms / one_ms, 12)}"
        yield f"  largest resident size {verdict(_peak_megabytes(ten), 500, ' MB')}"
