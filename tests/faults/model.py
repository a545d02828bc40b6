"""The lab's rules as docs/daily-work.md states them. It shares no code with labcal."""

from dataclasses import dataclass, field

PEOPLE = {
    "technician": {"technician"},
    "reviewer": {"reviewer"},
    "signatory": {"signatory"},
    "manager": {"manager"},
    "customer": set(),
    "senior": {"reviewer", "signatory"},
    "allrounder": {"technician", "reviewer", "signatory"},
}
CUSTOMERS = ("customer", "customer2")
OUT = {"issued", "superseded", "withdrawn"}
# Who may take each step, and from which states.
STEPS = {
    "enter": ({"technician"}, {"draft"}),
    "submit": ({"technician"}, {"draft"}),
    "cancel": ({"technician", "manager"}, {"draft"}),
    "return": ({"reviewer", "signatory"}, {"submitted", "checked"}),
    "check": ({"reviewer"}, {"submitted"}),
    "approve": ({"signatory"}, {"submitted", "checked"}),
    "void": ({"signatory"}, {"approved"}),
    "amend": ({"technician"}, {"issued"}),
    "readdress": ({"technician"}, {"draft"}),
    "withdraw": ({"signatory"}, {"issued"}),
    "hide": ({"signatory", "manager"}, OUT),
    "unhide": ({"signatory", "manager"}, OUT),
    "observe": ({"technician"}, {"draft"}),
    # Typing on a page that is out of date, whatever has become of the record since.
    "type late": ({"technician"}, {"draft", "submitted", "checked", "approved"}),
    "settle": ({"technician"}, {"draft"}),
}
GATED = ("submit", "check", "approve", "issue")
# What can befall the lab, one at a time. A shift blocks only what was computed without it.
TROUBLES = ("expired standard", "failed check", "other model", "shift")
OBSERVER = "senior"
# A worker's tasks, which may be delivered at any time and any number of times.
TASKS = ("issue", "fail")


@dataclass(eq=False)
class Paper:
    customer: str
    reading: str
    authors: set
    replaces: "Paper | None" = None
    state: str = "draft"
    checker: str = ""
    serial: int = 0
    failed: bool = False
    hidden: bool = False
    observed: bool = False
    held_back: bool = False
    shift: int = 0  # the one that it was submitted with


@dataclass
class Model:
    one_step: bool
    papers: list = field(default_factory=list)
    last_serial: int = 0
    voided: list = field(default_factory=list)
    trouble: str = ""
    shifts: int = 0

    @property
    def shift(self):
        return self.shifts if self.trouble == "shift" else 0

    def obstacles(self, paper):
        """The same at every step of `GATED`."""
        found = [self.trouble] if self.trouble not in ("", "shift") else []
        found += ["shift"] * (paper.state != "draft" and paper.shift != self.shift)
        return found + ["held back"] * paper.held_back

    def objections(self, step, who, paper):
        """Every reason why it may not happen."""
        if step in TASKS:
            return [] if paper.state == "approved" else ["nothing is owed"]
        roles, states = STEPS[step]
        amended = any(p.replaces is paper and p.state != "cancelled" for p in self.papers)
        both = self.one_step and "reviewer" in PEOPLE[who]
        reasons = {
            "role": not roles & PEOPLE[who],
            "state": paper.state not in states,
            "own work": step in ("check", "approve") and who in paper.authors,
            "own observation": step in ("check", "approve") and who == OBSERVER and paper.observed,
            "observed already": step == "observe" and paper.observed,
            "nothing is held back": step == "settle" and not paper.held_back,
            "unchecked": step == "approve" and paper.state == "submitted" and not both,
            "own check": step == "approve" and paper.checker == who and not self.one_step,
            "has not failed": step == "void" and not paper.failed,
            "amended already": step == "amend" and amended,
            "no amendment": step == "readdress" and not paper.replaces,
            "hidden already": step == "hide" and paper.hidden,
            "not hidden": step == "unhide" and not paper.hidden,
        }
        found = [reason for reason, holds in reasons.items() if holds]
        return found + (self.obstacles(paper) if step in GATED else [])

    def take(self, step, who, paper, reading):
        if step in ("enter", "submit", "readdress", "observe", "type late", "settle"):
            paper.authors.add(who)
        match step:
            case "enter":
                paper.reading = reading
            case "readdress":
                paper.customer = other_than(paper.customer)
            case "submit":
                paper.state, paper.shift = "submitted", self.shift
            case "observe":
                paper.observed = True
            case "type late" | "settle":
                paper.held_back = step == "type late"
            case "cancel":
                paper.state = "cancelled"
            case "return":
                paper.state, paper.checker = "draft", ""
            case "check":
                paper.state, paper.checker = "checked", who
            case "approve":
                self.last_serial += 1
                paper.state, paper.serial = "approved", self.last_serial
            case "issue" if self.obstacles(paper):
                paper.failed = True
            case "fail":
                paper.failed = True
            case "void":
                self.voided.append(paper.serial)
                paper.state, paper.checker, paper.serial, paper.failed = "draft", "", 0, False
            case "issue":
                paper.state, paper.failed = "issued", False
                if paper.replaces and paper.replaces.state == "issued":
                    paper.replaces.state = "superseded"
                earlier = paper
                while earlier := earlier.replaces:
                    earlier.hidden |= earlier.customer != paper.customer
            case "amend":
                authors = paper.authors | {who}
                amendment = Paper(paper.customer, paper.reading, authors, paper)
                amendment.observed = paper.observed
                self.papers.append(amendment)
            case "withdraw":
                paper.state = "withdrawn"
            case "hide" | "unhide":
                paper.hidden = step == "hide"

    def seen_by(self, customer):
        own = [paper for paper in self.papers if paper.customer == customer]
        return [paper for paper in own if paper.state in OUT and not paper.hidden]


def other_than(customer):
    return CUSTOMERS[1 - CUSTOMERS.index(customer)]
