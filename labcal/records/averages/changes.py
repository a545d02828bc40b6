"""What two versions of a time average are compared in."""

from labcal.compute.text import Text
from labcal.core.audit import trail
from labcal.files.snapshot import AverageContent
from labcal.files.timeseries.statements import statements
from labcal.records.averages import fields
from labcal.records.averages.models import Average
from labcal.records.review.changes import (
    Fact,
    Facts,
    TrailSource,
    file_text,
    register_facts,
    shared_facts,
)

_FILES = {"source": Text("File", "文件"), "checks": Text("File of checks", "核查数据文件")}
_STATION = {
    "name": Text("Station", "站点"),
    "code": Text("Station code", "站点编码"),
    "site": Text("Site", "站点位置"),
}
_MEASURAND = {"measurand": Text("Measurand", "被测量")}


def facts_of(average: Average, content: AverageContent) -> Facts:
    own, station = trail.subject_of(average), f"averages.station:{content.station.id}"
    facts = {
        name: Fact(label, file_text(file.name, file.sha256), (TrailSource(own, name),))
        for name, label in _FILES.items()
        if (file := content.files[name])
    }
    for name, text in content.entries.items():
        label = fields.label_of(name) or Text.plain(name)
        facts[f"entry.{name}"] = Fact(
            label, fields.shown(name, text), (TrailSource(own, name),), text
        )
    facts |= shared_facts(average, content, "customer")
    facts |= register_facts("station", vars(content.station), _STATION, station)
    facts |= register_facts("station", vars(content), _MEASURAND, station)
    facts["subject"] = Fact(Text("Subject", "报告对象"), content.subject)
    for each in statements(content.result):
        stated = Text.plain(f"{each.mean}; {each.symbol} = {each.absolute}")
        facts[f"result.{each.name.text.en}"] = Fact(each.name.text, stated)
    return facts
