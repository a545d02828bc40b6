"""Recomputes the example of ISO 11222's Annex A, which prints N and s but not its values."""

import json

from labcal.compute.coverage import coverage_factor
from labcal.compute.text import Text
from labcal.compute.time_average import time_average
from labcal.files.timeseries.model import parse_model
from labcal.paths import bundled

TITLE = Text(
    "Uncertainty of the time average of air-quality measurements",
    "空气质量测量值时间平均的不确定度",
)
MISPRINTS = (
    (
        "(9), (11), (13)",
        Text(
            "They lack the weights of (6), (10) and (12). To the letter, (9) gives f_M = 0.014 for "
            "Annex A, whose table says 5. The weighted terms are used.",
            "式中缺少式 (6)、(10)、(12) 的权重。照原式计算附录 A 得 f_M = 0.014，而其表中为 5。"
            "故采用加权后的各项。",
        ),
    ),
    (
        "6.2 c)",
        Text(
            "A “not” is lost: in this case the parts are not separated.",
            "漏掉了“不”字：该情形不区分随机与非随机部分。",
        ),
    ),
    (
        "6.5",
        Text(
            "Table 1 gives k = 2.025 for f = 100 at p = 0.95, where t is 1.984.",
            "表 1 中 f = 100、p = 0.95 时印为 2.025，应为 1.984。",
        ),
    ),
    ("A.2.1", Text("u_M² = 16.041 is a sum of rounded terms.", "u_M² = 16.041 是修约后各项之和。")),
    (
        "A.2.3",
        Text(
            "U = 10.4 is 2.6 × 4.0. Unrounded, it is 10.31.",
            "U = 10.4 由 2.6 × 4.0 得出，不修约应为 10.31。",
        ),
    ),
)


def annex_figures() -> list[tuple[str, str, float, str, str | None]]:
    """Each figure's place and name, its computed and right value, and any misprint of that."""
    stated = (bundled("fixtures") / "average-annex-a.json").read_text("utf-8")
    (interval,) = parse_model(json.loads(stated)).intervals
    assert interval.random
    month, daily = (time_average([*interval.terms(0, n, 0)], n, 744, 18.7, 0.95) for n in (692, 31))
    return [
        ("Table A.1", "u²(dC)", interval.random.variance, "10.82", None),
        ("Table A.1", "u(dB)", interval.random.relative_variance**0.5, "0.041", None),
        ("Table A.1", "f", interval.random.dof, "30", None),
        ("Table A.4", "u_M²", month.u_M**2, "16.040", "16.041"),
        ("Table A.4", "u_M", month.u_M, "4.01", None),
        ("Table A.4", "f_M", month.f_M, "5", None),
        ("Table A.5", "u_S", month.u_S, "0.2", None),
        ("Table A.5", "f_S", month.f_S, "691", None),
        ("Table A.6", "u", month.u, "4.0", None),
        ("Table A.6", "f_eff", month.f_eff, "5", None),
        ("Table A.6", "k", month.k, "2.6", None),
        ("Table A.6", "U", month.U, "10.3", "10.4"),
        ("(A.12), N = 31", "u_S", daily.u_S, "3.3", None),
        ("Table 1, f = 10, p = 0.99", "k", coverage_factor(0.99, 10), "3.17", None),
        ("Table 1, f = 100, p = 0.95", "k", coverage_factor(0.95, 100), "1.984", "2.025"),
    ]
