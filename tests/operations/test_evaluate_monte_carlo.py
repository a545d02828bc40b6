import json

from pytest import approx

from labcal.operations.cli import main
from tests.support import FIXTURES


def evaluate(capsys, *options):
    assert main(["evaluate", str(FIXTURES / "fluoride-annexes.json"), *options]) == 0
    return capsys.readouterr().out


def test_the_json_gains_one_key_and_is_the_same_each_time(capsys):
    text = evaluate(capsys, "--json", "--monte-carlo")
    assert text == evaluate(capsys, "--json", "--monte-carlo")
    checked = json.loads(text)
    for result in checked["results"]:
        simulation = result.pop("monte_carlo")
        if not result["budget"]:
            assert simulation is None
            continue
        value, expanded = result["value"], result["U"]
        assert simulation["gum_interval"] == approx([value - expanded, value + expanded])
        # These models are all but linear, and a t has the variance u²·ν/(ν − 2).
        variance = sum(
            line["contribution"] ** 2 * (line["dof"] / (line["dof"] - 2) if line["dof"] else 1)
            for line in result["budget"]
        )
        assert simulation["sd"] == approx(variance**0.5, rel=0.005)
        assert simulation["mean"] == approx(value, abs=0.01 * expanded)
    assert checked == json.loads(evaluate(capsys, "--json"))


def test_the_report_gains_a_section(capsys):
    plain, checked = evaluate(capsys), evaluate(capsys, "--monte-carlo")
    assert checked.startswith(plain)
    section = " ".join(checked.removeprefix(plain).split())
    for expected in (
        "1000000 trials, seed 1",
        "Not validated. The GUM interval is wider",
        "Coverage probability p 95.45 %",
        "Flow standard (MPE ±0.5 %) rectangular (6.4.2)",
    ):
        assert expected in section
