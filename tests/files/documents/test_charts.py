from lxml import etree

from labcal.files.documents.charts import Plot
from labcal.files.documents.marked_chart import Mark, marked_chart, steps


def test_a_symbol_has_a_subscript_and_other_text_stays_text():
    plot = Plot(350, 160, [0, 1], False)
    plot.label(0.3, "u_M²: 20.0 %")
    plot.label(0.7, "<b>")
    *_ticks, symbol, other = etree.fromstring(plot.svg()).iter("{*}text")
    assert [(part.text, part.get("dy")) for part in symbol] == [
        ("u", None),
        ("M", "2.5"),
        ("²: 20.0 %", "-2.5"),
    ]
    assert other.text == "<b>"


def test_marks_with_their_u_and_limits_lie_inside_the_chart():
    for value, expanded, limit in ((0, 0, None), (1000.0001, 0.00002, None), (-3, 1, 2)):
        lines = steps([(0.5, limit)], "limit")
        svg = etree.fromstring(marked_chart([Mark(0.5, value, "dot", "x", expanded)], lines))
        points = " ".join(line.get("points") for line in svg.iter("{*}polyline")).split()
        assert all(8 <= float(point.split(",")[1]) <= 208 for point in points)
        labels = [text.text for text in svg.iter("{*}text")]
        assert len(set(labels)) == len(labels)
