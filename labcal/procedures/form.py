"""The cells of a procedure's form: which there are, what each is called, and whose it is."""

from dataclasses import dataclass
from functools import lru_cache

from labcal.compute.text import COMMA, Text
from labcal.procedures import keys
from labcal.procedures.schema import Item, Procedure

_STUDY = Text("Study", "重复性试验")
_DETAILS = {
    "resolution": Text("Resolution", "分辨力"),
    "standard": Text("Standard", "标准器"),
    "other": Text("Further auxiliary standard", "其他辅助标准器"),
    "omitted": Text("Reason for leaving out", "未校准的原因"),
}


@dataclass(frozen=True, slots=True, eq=False)
class Slot:
    """The cells of one item at one point."""

    item: Item
    point: str | None
    group: str
    label: Text
    readings: dict[str, tuple[str, ...]]
    study: tuple[str, ...]
    resolution: str
    standard: str
    other: str
    omitted: str
    numeric: tuple[str, ...]

    @property
    def results_label(self) -> Text:
        labels = Text(", ", "、").join(output.label for output in self.item.results.values())
        return self.item.place(self.point, labels)

    @property
    def scatter(self) -> str:
        return keys.figure("s", self.item.id, self.point)

    @property
    def scatter_origin(self) -> str:
        return self.scatter + "origin"


@dataclass(frozen=True, slots=True)
class Form:
    slots: tuple[Slot, ...]
    labels: dict[str, Text]
    # The cells that hold an observation, with the group that each belongs to.
    observations: dict[str, str]


@lru_cache(maxsize=64)
def form_of(procedure: Procedure) -> Form:
    labels = {keys.field(name): field.label for name, field in procedure.fields.items()}
    labels |= {keys.role(name): role.label for name, role in procedure.standards.items()}
    labels |= {keys.condition(name): each.label for name, each in procedure.conditions.items()}
    observations = {keys.condition(name): keys.CONDITIONS for name in procedure.conditions}
    slots = tuple(_slot(procedure, item, point) for item, point in procedure.measurements())
    for slot in slots:
        series = [(slot.item.readings[name].label, cells) for name, cells in slot.readings.items()]
        for label, cells in [*series, (_STUDY, slot.study)]:
            for number, key in enumerate(cells, 1):
                numbered = Text.plain(" ").join([label, Text.plain(str(number))])
                labels[key] = COMMA.join([slot.label, numbered if len(cells) > 1 else label])
        for name, label in _DETAILS.items():
            if key := getattr(slot, name):
                labels[key] = COMMA.join([slot.label, label])
        observations |= dict.fromkeys(slot.numeric, slot.group)
    return Form(slots, labels, observations)


def _slot(procedure: Procedure, item: Item, point: str | None) -> Slot:
    def cells(name: str, count: int) -> tuple[str, ...]:
        return tuple(keys.reading(item.id, point, name, index) for index in range(count))

    readings = {name: cells(name, series.count) for name, series in item.readings.items()}
    study = cells("study", procedure.study_size if item.repeatability else 0)
    resolution = keys.detail(item.id, point, "resolution") if item.needs_resolution else ""
    numeric = [key for each in readings.values() for key in each]
    return Slot(
        item=item,
        point=point,
        group=keys.group(item.id, point),
        label=item.place(point),
        readings=readings,
        study=study,
        resolution=resolution,
        standard=keys.detail(item.id, point, "standard"),
        other=keys.detail(item.id, point, "other"),
        omitted=keys.detail(item.id, point, "omitted"),
        numeric=(*numeric, *study, *([resolution] if resolution else [])),
    )
