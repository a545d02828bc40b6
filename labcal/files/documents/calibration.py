"""The documents of a calibration, made from its snapshot."""

from typing import Any

from labcal.compute.text import Text
from labcal.files.documents.cover import Issue, addressed
from labcal.files.documents.html import fill
from labcal.files.documents.pdfa import EmbeddedFile
from labcal.files.documents.renderer import render_pdf
from labcal.files.documents.results import conformity_statement, marks_used, results_context
from labcal.files.snapshot import CalibrationContent
from labcal.procedures.evaluation.record import Record
from labcal.procedures.evaluation.results import Evaluation
from labcal.procedures.format.schema import Procedure
from labcal.procedures.tables.figures import ORIGINS, budget_tables
from labcal.procedures.tables.sheet import record_tables
from labcal.procedures.tables.stages import Stage, record_stages
from labcal.procedures.worksheet import keys
from labcal.procedures.worksheet.form import form_of

_DCC = "Digital Calibration Certificate"
# Above this, a printed record lists only the studies that it has or needs.
_SHORT_TABLE = 12
_STATUS = {
    "cancelled": Text("This record was cancelled", "本记录已取消"),
    "superseded": Text("This record's certificate has been superseded", "本记录的证书已被替代"),
    "withdrawn": Text("This record's certificate has been withdrawn", "本记录的证书已撤销"),
}


def qualified_traceability(snapshot: CalibrationContent) -> Text | None:
    """What an amendment says in place of “each was valid”, where that is known to be untrue."""
    if not (numbers := snapshot.void_certificates):
        return None
    return Text(
        "The standards' certificates are those on which the original results rested. Since then, "
        "these have been withdrawn or found not to cover the date of calibration: {numbers}. "
        "Any others were valid on that date.",
        "所列标准器证书为原校准结果所依据的证书。其中下列证书此后已被撤销，"
        "或经查其有效期未覆盖校准日期：{numbers}。其余证书（如有）在校准日期处于有效期内。",
    ).format(numbers=Text(", ", "、").join(map(Text.plain, numbers)))


def certificate_page(
    procedure: Procedure, snapshot: CalibrationContent, *, has_mark: bool
) -> dict[str, Any]:
    """What the results page shows, for the PDF and the DCC alike."""
    return results_context(
        procedure,
        snapshot.results,
        workings=snapshot.figures,
        sections=snapshot.record.get("sections", ()),
        checks=snapshot.checks,
        decision=snapshot.record.get("conformity"),
        accredited=has_mark and snapshot.is_within_cmc,
    )


def certificate_pdf(
    procedure: Procedure,
    snapshot: CalibrationContent,
    issue: Issue,
    logo: bytes | None,
    mark: bytes | None = None,
) -> bytes:
    """The accreditation `mark` is printed only if some result lies within the CMC table."""
    printed = mark if snapshot.is_within_cmc else None
    images = addressed({**issue.images, "logo": logo, "mark": printed})
    html = fill(
        "certificate.html",
        snapshot.language,
        s=snapshot,
        issue=issue,
        images=images,
        doubted=qualified_traceability(snapshot),
        draft=not issue.number,
        demo=snapshot.lab.demo,
        **certificate_page(procedure, snapshot, has_mark=bool(mark)),
    )
    enclosure = EmbeddedFile("dcc.xml", _DCC, issue.dcc) if issue.dcc else None
    return render_pdf(html, images, enclosure)


def results_pdf(procedure: Procedure, record: Record, evaluation: Evaluation) -> bytes:
    return render_pdf(results_html(procedure, record, evaluation))


def results_html(procedure: Procedure, record: Record, evaluation: Evaluation) -> str:
    """The results page alone, in both languages, as a draft."""
    stated, decision = evaluation.as_json(), record.setting.decision
    return fill(
        "results.html",
        "both",
        notices=stated["warnings"],
        variant=procedure.variants.get(record.setting.variant or ""),
        draft=True,
        demo=False,
        **results_context(
            procedure,
            stated["results"],
            workings=evaluation.workings,
            sections=record.sections,
            checks=evaluation.checks,
            decision={"rule": decision.rule, "r": decision.r.text} if decision else None,
        ),
    )


def record_pdf(
    procedure: Procedure,
    snapshot: CalibrationContent | None,
    *,
    language: str,
    designation: str = "",
    issue: Issue | None = None,
    state: str = "",
    budgets: bool = False,
) -> bytes:
    """The raw record. Without a snapshot it is blank, to be filled in by hand."""
    slots = [slot for slot in form_of(procedure).slots if slot.study or slot.own_resolution]
    entries = snapshot.entries if snapshot else {}
    if len(slots) > _SHORT_TABLE:
        slots = [s for s in slots if s.own_resolution or s.needs_study or entries.keys() & s.study]
    html = fill(
        "record.html",
        language,
        procedure=procedure,
        s=snapshot,
        designation=designation or procedure.designation,
        issue=issue or Issue(),
        stages=record_stages(procedure, entries)
        if snapshot
        else [Stage(False, record_tables(procedure))],
        study_slots=slots,
        marks=marks_used(snapshot.results if snapshot else ()),
        conformity=snapshot
        and conformity_statement(
            procedure,
            snapshot.results,
            snapshot.checks,
            snapshot.record.get("conformity"),
        ),
        form=form_of(procedure),
        figures={**snapshot.entries, **snapshot.figures} if snapshot else {},
        budgets=budget_tables(snapshot.results) if snapshot and budgets else [],
        origins=ORIGINS,
        keys=keys,
        draft=state in ("draft", "cancelled"),
        status=_STATUS.get(state),
        demo=bool(snapshot and snapshot.lab.demo),
    )
    return render_pdf(html)
