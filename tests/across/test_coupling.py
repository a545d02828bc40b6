"""A lower app reaches a higher one only by what `labcal.config` declares."""

import re

from django.db.models import signals

from labcal.config.tasks import TASKS
from labcal.paths import PACKAGE


def test_nothing_hangs_on_a_models_signal():
    names = [name for name, each in vars(signals).items() if isinstance(each, signals.ModelSignal)]
    assert {"pre_save", "post_save", "post_delete"} <= set(names)
    pattern = re.compile(rf"\b({'|'.join(names)})\b(?!\()")
    assert [path for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text("utf-8"))] == []
    assert [name for name in names if getattr(signals, name).receivers] == []


def test_a_worker_knows_every_task():
    source = "".join(path.read_text("utf-8") for path in PACKAGE.rglob("*.py"))
    declared = re.findall(r'@app\.task\(name="([\w.]+)"', source)
    assert len(declared) == source.count("@app.task")
    assert sorted(declared) == sorted(task.name for task in TASKS)
