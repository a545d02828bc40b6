"""Results in their JSON form, as the text of a page's cells and of a budget table."""

from collections.abc import Iterable, Mapping
from typing import Any

from labcal.compute.rounding import significant
from labcal.compute.text import Text
from labcal.procedures import keys
from labcal.procedures.results import has_few_degrees, show_dof

ORIGINS = {
    "study": Text("this study", "本次试验"),
    "model_study": Text("the model's study", "型号存档试验"),
    "readings": Text("the readings", "本点读数"),
    "differences": Text("the differences", "读数之差"),
}
_DISTRIBUTIONS = {"normal": Text("normal", "正态"), "rectangular": Text("rectangular", "均匀")}


def result_figures(results: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    figures: dict[str, str] = {}
    for result in results:
        value, expanded, unit = result["reported"]["value"], result["reported"]["U"], result["unit"]
        if value is not None:
            key = keys.figure("value", result["item"], result["point"])
            figures |= {key: value, key + "unit": f"{value} {unit}"}
        if expanded is not None:
            key = keys.figure("U", result["item"], result["point"])
            stated = f"U = {expanded} {unit}, k = {result['k']}"
            if has_few_degrees(result["nu_eff"]):
                stated += f", νeff = {show_dof(result['nu_eff'])}"
            figures |= {key: expanded, key + "unit": stated}
    return figures


def budget_table(result: Mapping[str, Any]) -> dict[str, Any]:
    """One result's budget, with each figure as it is shown."""
    unit = result["unit"]

    def per(input_unit: str) -> str:
        if input_unit == unit:
            return ""
        return f" {unit}/({input_unit})" if "/" in input_unit else f" {unit}/{input_unit}"

    return {
        "id": keys.group(result["item"], result["point"]),
        "label": Text.of(result["label"]),
        "formula": result["formula"],
        "lines": [
            {
                "input": line["input"],
                "label": Text.of(line["label"]),
                "distribution": _DISTRIBUTIONS[line["distribution"]],
                "u": f"{significant(line['u'])} {line['unit']}",
                "sensitivity": f"{line['sensitivity']:.4g}{per(line['unit'])}",
                "contribution": f"{significant(line['contribution'])} {unit}",
                "share": f"{100 * line['share']:.1f}",
                "dof": show_dof(line["dof"]),
            }
            for line in result["budget"]
        ],
        "combined": f"{significant(result['u_c'], 4)} {unit}",
        "dof": show_dof(result["nu_eff"]),
        "k": result["k"],
        "expanded": f"{significant(result['U'], 4)} {unit}",
        "value": f"{result['reported']['value']} {unit}",
        "reported": f"{result['reported']['U']} {unit}",
    }


def budget_tables(results: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    return [budget_table(result) for result in results if result["budget"]]
