"""A result's budget in its JSON form, as the text of a table."""

from collections.abc import Iterable
from typing import Any

from labcal.compute.rounding import significant
from labcal.compute.text import BLANK, Text
from labcal.compute.units import show_unit, with_unit
from labcal.procedures.evaluation.results import show_dof, show_ratio
from labcal.procedures.tables.figures import Json, result_id, show_k

DISTRIBUTIONS = {
    "normal": Text("normal", "正态"),
    "rectangular": Text("rectangular", "均匀"),
    "triangular": Text("triangular", "三角"),
    "u_shaped": Text("U-shaped", "反正弦"),
    "": Text.plain("—"),  # of terms beyond the first order
}
_SHARED = Text(" (they share the error of “{name}”)", "（误差同源于标准器“{name}”）")


def _per(unit: str, input_unit: str) -> str:
    if input_unit == unit:
        return ""
    above, below = (show_unit(each).removeprefix("×") for each in (unit, input_unit))
    if not below:
        return f" {above}"
    return f" {above or 1}/({below})" if "/" in below else f" {above or 1}/{below}"


def _floor(result: Json) -> str:
    """The CMC, and the U that follows from it where that is for another probability."""
    least, expanded = (
        with_unit(significant(each, 4), result["unit"])
        for each in (result.get("U_95") or result["U"], result["U"])
    )
    return least if least == expanded else f"{least}; k·CMC/2 = {expanded}"


def budget_table(result: Json) -> dict[str, Any]:
    unit, own, ratio = result["unit"], result.get("U_before_cmc"), result.get("tur")
    return {
        "id": result_id(result),
        "label": Text.of(result["label"]),
        "formula": result["formula"],
        "lines": [
            {
                "input": line["input"] or "—",
                "label": Text.of(line["label"]),
                "distribution": DISTRIBUTIONS[line["distribution"]],
                "u": with_unit(significant(line["u"]), line["unit"]),
                "sensitivity": f"{line['sensitivity'] or 0:.4g}{_per(unit, line['unit'])}",
                "contribution": with_unit(significant(line["contribution"]), unit),
                "share": f"{100 * line['share']:.1f}",
                "dof": show_dof(line["dof"]),
            }
            for line in result["budget"]
        ],
        "correlations": [
            {
                "text": f"r({', '.join(each['inputs'])}) = {each['r']:.3g}",
                "cause": _SHARED.format(name=each["standard"]) if "standard" in each else BLANK,
                "share": f"{100 * each['share']:.1f}",
            }
            for each in result.get("correlations", ())
        ],
        "combined": with_unit(significant(result["u_c"], 4), unit),
        "dof": show_dof(result["nu_eff"]),
        "k": show_k(result),
        "expanded": with_unit(significant(own or result["U"], 4), unit),
        "cmc": _floor(result) if own else "",
        "tur": "" if ratio is None else show_ratio(ratio),
        "value": with_unit(result["reported"]["value"], unit),
        "reported": with_unit(result["reported"]["U"], unit),
    }


def budget_tables(results: Iterable[Json]) -> list[dict[str, Any]]:
    return [budget_table(result) for result in results if result["budget"]]
