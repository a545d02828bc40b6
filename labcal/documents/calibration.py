"""The documents of a calibration, made from its snapshot. docs/formats.md describes that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from labcal.compute.text import BLANK, Text
from labcal.documents.html import fill
from labcal.documents.renderer import render_pdf
from labcal.procedures import keys
from labcal.procedures.figures import ORIGINS, budget_tables, result_figures
from labcal.procedures.form import form_of
from labcal.procedures.results import has_few_degrees
from labcal.procedures.schema import Procedure
from labcal.procedures.sheet import record_tables, results_tables

_LOGO = "labcal:logo"
_STATUS = {
    "cancelled": Text("This record was cancelled", "本记录已取消"),
    "superseded": Text("This record's certificate has been superseded", "本记录的证书已被替代"),
    "withdrawn": Text("This record's certificate has been withdrawn", "本记录的证书已撤销"),
}


@dataclass(frozen=True, slots=True)
class Issue:
    """What approving fixed. A document without a number is a draft."""

    number: str = ""
    date: str = ""
    checked_by: Text = BLANK
    approved_by: Text = BLANK
    position: Text = BLANK


def _results(procedure: Procedure, results: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    few = [has_few_degrees(result["nu_eff"]) for result in results if result["budget"]]
    return {
        "procedure": procedure,
        "tables": results_tables(procedure),
        "figures": result_figures(results),
        "given": {keys.group(result["item"], result["point"]) for result in results},
        "some_few": any(few),
        "some_enough": not all(few),
        "keys": keys,
    }


def certificate_pdf(
    procedure: Procedure, snapshot: Mapping[str, Any], issue: Issue, logo: bytes | None
) -> bytes:
    html = fill(
        "certificate.html",
        snapshot["language"],
        s=snapshot,
        issue=issue,
        logo=_LOGO if logo else "",
        draft=not issue.number,
        demo=snapshot["lab"]["demo"],
        **_results(procedure, snapshot["results"]),
    )
    return render_pdf(html, {_LOGO: logo} if logo else {})


def results_pdf(procedure: Procedure, evaluation: Mapping[str, Any]) -> bytes:
    """The results page alone, in both languages, as a draft."""
    html = fill(
        "results.html",
        "both",
        notices=evaluation["warnings"],
        draft=True,
        demo=False,
        **_results(procedure, evaluation["results"]),
    )
    return render_pdf(html)


def record_pdf(
    procedure: Procedure,
    snapshot: Mapping[str, Any] | None,
    *,
    language: str,
    designation: str = "",
    issue: Issue | None = None,
    state: str = "",
    budgets: bool = False,
) -> bytes:
    """The raw record. Without a snapshot it is blank, to be filled in by hand."""
    html = fill(
        "record.html",
        language,
        procedure=procedure,
        s=snapshot,
        designation=designation or procedure.designation,
        issue=issue or Issue(),
        tables=record_tables(procedure),
        form=form_of(procedure),
        figures={**snapshot["entries"], **snapshot["figures"]} if snapshot else {},
        budgets=budget_tables(snapshot["results"]) if snapshot and budgets else [],
        origins=ORIGINS,
        keys=keys,
        draft=state in ("draft", "cancelled"),
        status=_STATUS.get(state),
        demo=bool(snapshot and snapshot["lab"]["demo"]),
    )
    return render_pdf(html)
