"""A procedure of one item, for tests of one feature of the format."""

from labcal.procedures import evaluate, parse_procedure, parse_record

HEAD = """
format = 1
id = "small"
version = 1
title = "Small"
designation = "S"
instrument = "Thing"
{head}
[quantities]
pressure = {{ label = "Pressure", unit = "kPa" }}
[standards]
gauge = {{ label = "Gauge", clause = "1", quantity = "pressure" }}
[[items]]
id = "one"
label = "One"
clause = "2"
unit = "kPa"
"""
DIFFERENCE = """
standard = "gauge"
readings.indicated = { label = "I", count = 3, most = 9 }
readings.reference = { label = "R", most = 9 }
inputs.p = { label = "p", value = "mean(indicated)", uncertainty = [SCATTER] }
inputs.r = { label = "r", value = "mean(reference)", uncertainty = [{ kind = "standard" }] }
results.error = { label = "Error", formula = "p - r", limit = LIMIT }
"""


def small(item, head="coverage_factor = 2"):
    return parse_procedure(HEAD.format(head=head) + item)


def difference(scatter="", limit='{ kind = "plus_minus", value = 2 }', more="", **options):
    source = f'{{ kind = "repeatability", readings = "indicated"{scatter} }}'
    return small(DIFFERENCE.replace("SCATTER", source).replace("LIMIT", limit) + more, **options)


def run(procedure, *measurements, standard=None, **record):
    named = {"standard": "s"} if standard else {}
    data = {
        "format": 1,
        "procedure": "small",
        "standards": {"s": standard},
        "measurements": [{"item": "one", **named, **each} for each in measurements],
        **record,
    }
    return evaluate(procedure, parse_record(procedure, data))


def results(*arguments, **options):
    return run(*arguments, **options).as_json()["results"]
