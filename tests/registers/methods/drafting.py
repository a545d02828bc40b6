"""Drafts at each step, for the tests of procedures."""

from labcal.core.audit import trail
from labcal.procedures.format.loader import sample_sources
from labcal.registers.methods import drafts

GAUGE = sample_sources()["pressure-gauge"]


def changed(*pairs, text=GAUGE):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def step(service, actor, draft, **more):
    """As from a page that shows `draft` as this object holds it."""
    answer = service(actor=actor, draft_id=draft.pk, digest=draft.source_id, **more)
    draft.refresh_from_db()
    return answer


def edit(actor, draft, text):
    return drafts.save(actor=actor, draft_id=draft.pk, text=text, seen=trail.latest_sequence(draft))


def started(bench, text=GAUGE):
    return drafts.start(actor=bench.manager, text=text, started_from="p.txt")


def proposed(bench, text=GAUGE):
    step(drafts.propose, bench.manager, draft := started(bench, text))
    return draft


def released(bench, text=GAUGE):
    return step(drafts.release, bench.signatory, proposed(bench, text))
