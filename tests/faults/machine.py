"""Tries steps on the lab and on the model, and compares the two after each."""

import sys
from collections import Counter, defaultdict

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from hypothesis import note
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from labcal.certificates import approval
from labcal.certificates.issue import issue
from labcal.certificates.models import Certificate
from labcal.compute.text import bad
from labcal.core.accounts.models import Lab
from labcal.core.audit import trail
from labcal.core.audit.models import TrailEntry
from labcal.operations.auditing import audit
from labcal.outside.portal.documents import documents_of
from labcal.procedures.worksheet import keys
from labcal.records.calibrations import cells
from labcal.records.calibrations import services as calibrations
from labcal.records.calibrations.entries import TypedCell, enter, enter_texts, hold_back, settle
from labcal.records.calibrations.held_back import all_of
from labcal.records.calibrations.models import Calibration
from labcal.records.review import services as review
from tests.faults import troubles
from tests.faults.model import (
    CUSTOMERS,
    GATED,
    OBSERVER,
    PEOPLE,
    STEPS,
    TASKS,
    TROUBLES,
    Model,
    Paper,
    other_than,
)

READING = "reading:ambient_temperature::indicated:0"
WHY = cells.reason_key("ambient_temperature:")
INSTRUMENTS = {"customer": "DEMO-A001", "customer2": "DEMO-B003"}
ONWARD = (*GATED, "amend", "settle")
NEXT = {
    "draft": ("submit", "technician"),
    "submitted": ("check", "reviewer"),
    "checked": ("approve", "signatory"),
    "approved": ("issue", "manager"),
}
# Open only for a moment, between two steps onward.
FLEETING = (
    ("readdress",),
    ("fail",),
    ("void",),
    ("approve", "own check"),
    ("check", "own observation"),
)


class Machine(RuleBasedStateMachine):
    """`reached` gathers each state, each step taken and each lone reason for a refusal."""

    def __init__(self, bench, texts, render_with, reached):
        super().__init__()
        self.bench, self.texts, self.render_with, self.reached = bench, texts, render_with, reached
        self.ids, self.tried, self.model = {}, Counter(), None
        self.met = {("shift", "submit")}  # a draft takes the shift in
        self.year = Lab.current().today().year
        self.start = transaction.savepoint()

    @initialize(one_step=st.booleans())
    def open_the_lab(self, one_step):
        self.model = Model(one_step)
        lab = Lab.current()
        lab.one_step_approval = one_step
        trail.save(actor=self.bench.manager, instance=lab)

    @rule(random=st.randoms(use_true_random=True))
    def work(self, random):
        """Blind choice would seldom get past a draft, or meet one rule with no other in the way."""
        papers = self.model.papers
        if not any(paper.state in ("draft", "submitted", "checked") for paper in papers):
            self.begin(random.choice(["technician", "allrounder"]), random.choice(CUSTOMERS))
        if self.model.trouble or random.random() < 0.1:
            self.meet(random.choice(TROUBLES), stays=random.random() < 0.5)
        for paper in papers:
            self.meet_the_untried(paper)
        for objections in (0, 1, 1, 2):
            kinds = defaultdict(list)
            for paper in papers:
                for step in (*STEPS, *TASKS):
                    for who in PEOPLE:
                        reasons = self.model.objections(step, who, paper)
                        # No late text is refused: it is kept, for whatever it may be worth.
                        is_moot = (reasons and step == "type late") or "observed already" in reasons
                        if len(reasons) == objections and not is_moot:
                            kinds[step, *reasons].append((step, who, paper))
            [kind] = random.choices(list(kinds), [self.weight(kind) for kind in kinds])
            self.tried[kind] += 1
            self.attempt(*random.choice(kinds[kind]))

    def meet(self, trouble, stays=False):
        """Each record under way tries its next step. A shift may outlast that, as real ones do."""
        if not self.model.trouble:
            note(f"The lab has a trouble: {trouble}")
            self.mend = troubles.BRING[trouble](self.bench, INSTRUMENTS.values())
            self.model.trouble, self.model.shifts = trouble, self.model.shifts + 1
            for paper in self.model.papers:
                if paper.state in NEXT and self.model.obstacles(paper):
                    self.attempt(*NEXT[paper.state], paper)
            if stays and trouble == "shift":
                return
        note(f"The {self.model.trouble} is over")
        self.mend()
        self.model.trouble = ""

    def meet_the_untried(self, paper):
        """Chance alone would seldom bring every obstacle to every step."""
        if paper.state in NEXT and not self.model.trouble:
            step, who = NEXT[paper.state]
            for trouble in TROUBLES:
                if (trouble, step) not in self.met:
                    self.meet(trouble)
            if ("held back", step) not in self.met:
                self.attempt("type late", "technician", paper)
                self.attempt(step, who, paper)

    def weight(self, kind):
        """The less a kind was tried the likelier it is, and work tends to move on."""
        if len(kind) == 1 and kind[0] in ONWARD:
            return 3
        if kind == ("return",) and any(self.model.obstacles(p) for p in self.model.papers):
            return 1
        return (20 if kind in FLEETING else 1) / (1 + self.tried[kind]) ** 3

    def begin(self, who, customer):
        note(f"{who} begins a record for {customer}")
        actor, instrument = self.bench.users[who], self.bench.instruments[INSTRUMENTS[customer]]
        record = calibrations.begin(actor=actor, instrument=instrument)
        enter_texts(actor=actor, record_id=record.pk, texts=self.texts)
        self.model.papers.append(paper := Paper(customer, self.texts[READING], {who}))
        self.ids[paper] = record.pk

    def attempt(self, step, who, paper):
        reasons, entries = self.model.objections(step, who, paper), TrailEntry.objects.count()
        story = f"{who}: {step} on record {self.ids[paper]}, {paper.state}"
        note(story)
        reading = f"{23 + (round(float(paper.reading) * 10) + 1) % 10 / 10:.1f}"
        reading = f"{reading}{entries}" if step == "type late" else reading
        try:
            result = self.take(step, self.bench.users[who], paper, reading)
        except (PermissionDenied, ValidationError) as refusal:
            assert reasons and step not in TASKS, f"Refused: {story}: {refusal}"
        else:
            is_idle = step in TASKS or reasons == ["nothing is held back"]
            assert not reasons or is_idle, f"Allowed in spite of {reasons}: {story}"
        # A PDF that fails again for the same cause adds nothing.
        if not (step in TASKS and paper.failed):
            assert (TrailEntry.objects.count() == entries) == bool(reasons), f"The trail: {story}"
        if (step, who) == NEXT.get(paper.state):
            met = {(each, step) for each in self.model.obstacles(paper)}
            self.met |= met
            self.reached |= met
        if not reasons:
            self.model.take(step, who, paper, reading)
            if step == "amend":
                self.ids[self.model.papers[-1]] = result.pk
        if len(reasons) < 2:
            self.reached.update({*reasons} - {*TROUBLES, "held back"} if reasons else [step])

    def take(self, step, actor, paper, reading):
        record = Calibration.objects.get(pk=self.ids[paper])
        who = {"actor": actor, "record_id": record.pk}
        signed, reasoned = who | {"snapshot_id": record.snapshot_id}, who | {"reason": "A reason."}
        other = str(self.bench.users[other_than(paper.customer)].customer_id)
        return {
            "enter": lambda: enter_texts(**who, texts={READING: reading, WHY: "Read again."}),
            "readdress": lambda: enter_texts(**who, texts={keys.CUSTOMER: other}),
            "observe": lambda: self.observe(record, **who),
            "type late": lambda: _type_late(record, reading, **who),
            "settle": lambda: settle(
                **who, texts=[(e.key, e.text) for e in all_of(record) if e.is_open]
            ),
            "submit": lambda: calibrations.submit(**who, revision=record.revision),
            "cancel": lambda: review.cancel(**reasoned),
            "return": lambda: review.send_back(**signed, comment="A reason."),
            "check": lambda: review.check(**signed),
            "approve": lambda: approval.approve(**signed),
            "issue": lambda: self.deliver(record, _printed),
            "fail": lambda: self.deliver(record, _jammed),
            "void": lambda: approval.void(**reasoned),
            "amend": lambda: calibrations.amend(**reasoned),
            "withdraw": lambda: approval.withdraw(**reasoned),
            "hide": lambda: approval.hide(**reasoned),
            "unhide": lambda: approval.unhide(**reasoned),
        }[step]()

    def observe(self, record, **who):
        enter_texts(**who, texts={keys.OBSERVERS[0]: str(self.bench.users[OBSERVER].pk)})
        review.attach(**who, name="scan.pdf", content=b"%PDF")

    def deliver(self, record, render):
        """The tasks of its voided approvals too."""
        self.render_with(render)
        for certificate in record.certificates.all():
            issue(certificate.pk)

    def number(self, serial):
        return f"DEMO{self.year}-{serial:04}"

    @invariant()
    def records_agree(self):
        records = Calibration.objects.in_bulk(self.ids.values())
        for paper, pk in self.ids.items():
            found = (records[pk].state, records[pk].texts()[READING])
            assert found == (paper.state, paper.reading), f"Record {pk}"
            self.reached.add(paper.state)

    @invariant()
    def numbers_have_no_gap_and_no_repeat(self):
        owners = {paper.serial: pk for paper, pk in self.ids.items()}
        found = [
            (each.number, None if each.void_reason else each.record_id)
            for each in Certificate.objects.order_by("pk")
        ]
        assert found == [
            (self.number(serial), None if serial in self.model.voided else owners[serial])
            for serial in range(1, self.model.last_serial + 1)
        ], "The numbers"

    @invariant()
    def customers_see_their_own(self):
        for name in CUSTOMERS:
            found = documents_of(self.bench.users[name].customer_id)
            expected = [self.number(paper.serial) for paper in self.model.seen_by(name)]
            assert sorted(each.number for each in found) == sorted(expected), f"Seen by {name}"

    def downloads_agree(self):
        for name in CUSTOMERS:
            client = self.bench.client(name)
            expected = {
                (number := self.number(paper.serial)): f"%PDF {number} {paper.reading}".encode()
                for paper in self.model.seen_by(name)
            }
            for each in Certificate.objects.all():
                answer = client.get(f"/portal/certificates/{each.pk}/certificate.pdf")
                found = None if answer.status_code == 404 else answer.getvalue()
                assert found == expected.get(each.number), f"Downloaded by {name}"

    def teardown(self):
        try:
            if self.model and not sys.exception():
                self.downloads_agree()
                assert (fault := audit().fault) is None, f"The audit: {fault}"
        finally:
            transaction.savepoint_rollback(self.start)


def _type_late(record, reading, **who):
    (enter if record.state == "draft" else hold_back)(
        **who, typed=[TypedCell(READING, reading, -1)]
    )


def _printed(snapshot, issue):
    return f"%PDF {issue.number} {snapshot.entries[READING]}".encode()


def _jammed(snapshot, issue):
    raise bad("It cannot be made.", "无法生成。")
