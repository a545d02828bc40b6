"""Reads a record in the JSON format of `labcal evaluate`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from labcal.compute.numbers import Number, as_meant, parse_number, parse_positive
from labcal.compute.text import InputError, Text, bad, excerpt
from labcal.procedures import keys
from labcal.procedures.json_values import (
    as_list,
    as_object,
    as_text,
    optional,
    required,
    unknown,
    within,
)
from labcal.procedures.record import MEASUREMENT_KEYS, Measurement, Readings, Record, Standard
from labcal.procedures.schema import MAX_READINGS, Item, Procedure
from labcal.procedures.standard_format import parse_instrument_range, parse_standard

MAX_MEASUREMENTS = 1000
_KEYS = ("format", "procedure", "standards", "measurements", "conditions", "instrument_range")


def procedure_named(data: object) -> str:
    """The id of the procedure that a record says it follows."""
    record = as_object(data, _KEYS)
    if required(record, "format", lambda v: parse_number(as_text(v))).value != 1:
        raise bad("This labcal reads format 1 only.", "本版本只能读取格式 1。").at("format")
    return as_meant(required(record, "procedure", as_text))


def parse_record(procedure: Procedure, data: object) -> Record:
    """Reads parsed JSON. Raises `InputError`, whose message names the place."""
    if (name := procedure_named(data)) != procedure.id:
        raise unknown(Text("procedure", "校准方法"), name, [procedure.id]).at("procedure")
    record = as_object(data)
    standards = {
        as_meant(name): within(f"standards.{excerpt(name)}", partial(parse_standard, name), value)
        for name, value in (optional(record, "standards", as_object) or {}).items()
    }
    if len(standards) < len(as_object(record.get("standards", {}))):
        raise bad("Two have the same name. Rename one.", "有两个同名的标准器，请更改其一。").at(
            "standards"
        )
    for name, standard in standards.items():
        for line in standard.lines:
            if line.quantity and line.quantity not in procedure.quantities:
                error = unknown(Text("quantity", "量"), line.quantity, procedure.quantities)
                raise error.at(f"standards.{excerpt(name)}")
    listed = required(record, "measurements", lambda v: as_list(v, MAX_MEASUREMENTS))
    if not listed:
        raise bad("The list is empty. Add a measurement.", "列表为空，请添加测量。").at(
            "measurements"
        )
    measurements: dict[tuple[str, str | None], Measurement] = {}
    for index, value in enumerate(listed):
        place = _place(index, value)
        measurement = within(place, partial(_measurement, procedure, standards), value)
        if (
            measurements.setdefault((measurement.item, measurement.point), measurement)
            is not measurement
        ):
            raise bad(
                "This item and point are in the record twice. Remove one.",
                "该项目和校准点在记录中出现了两次，请删除其一。",
            ).at(place)
    return Record(
        tuple(measurements.values()),
        optional(record, "conditions", partial(_conditions, procedure)) or {},
        optional(record, "instrument_range", partial(parse_instrument_range, procedure)),
    )


def _place(index: int, value: object) -> str:
    data = value if isinstance(value, Mapping) else {}
    names = [excerpt(str(data[key])) for key in ("item", "point") if data.get(key) is not None]
    return f"measurements[{index}]" + (f" ({' at '.join(names)})" if names else "")


def _conditions(procedure: Procedure, value: object) -> dict[str, Number | bool]:
    conditions: dict[str, Number | bool] = {}
    for name, stated in as_object(value, procedure.conditions).items():
        if unit := procedure.conditions[name].unit:
            conditions[name] = within(name, partial(_number, unit.symbol), stated)
        elif isinstance(stated, bool):
            conditions[name] = stated
        else:
            raise bad("Write true or false.", "请填写 true 或 false。").at(name)
    return conditions


def _measurement(
    procedure: Procedure, standards: dict[str, Standard], value: object
) -> Measurement:
    item = required(as_object(value), "item", partial(_item, procedure))
    data = as_object(value, [*MEASUREMENT_KEYS, *item.readings])
    if not item.repeatability and (data.get("study") or data.get("model_study")):
        raise bad(
            "This item has no uncertainty, so it takes no study. Remove it.",
            "该项目不评定不确定度，不需要重复性试验，请删除。",
        )

    def standard(stated: object) -> Standard:
        if (name := as_meant(as_text(stated))) not in standards:
            raise unknown(Text("standard", "标准器"), name, standards)
        return standards[name]

    def auxiliary(stated: object) -> dict[str, Standard]:
        named = as_object(stated, [*item.auxiliary, keys.OTHER])
        return {role: within(role, standard, name) for role, name in named.items()}

    def readings(key: str, unit: str) -> Readings:
        stated = data.get(key, [])
        values = stated if isinstance(stated, list) else [stated]
        within(key, lambda v: as_list(v, MAX_READINGS), values)
        return tuple(within(f"{key}[{i}]", partial(_number, unit), v) for i, v in enumerate(values))

    unit = item.study_unit.symbol
    return Measurement(
        item=item.id,
        point=within("point", partial(_point, item), data.get("point")),
        readings={name: readings(name, item.units[name].symbol) for name in item.readings},
        standard=optional(data, "standard", standard),
        auxiliary=optional(data, "auxiliary", auxiliary) or {},
        resolution=optional(data, "resolution", lambda v: parse_positive(as_text(v), unit=unit)),
        study=readings("study", unit),
        model_study=readings("model_study", unit),
    )


def _number(unit: str, value: Any) -> Number:
    return parse_number(as_text(value), unit=unit)


def _item(procedure: Procedure, value: object) -> Item:
    name = as_meant(as_text(value))
    if name in procedure.item_by_id:
        return procedure.item_by_id[name]
    if name in procedure.item_by_result:
        raise bad(
            "{name} is computed from the readings of {item}. Give them there, once.",
            "{name} 由 {item} 的读数计算得出，只需在该项目中填写一次。",
            name=name,
            item=procedure.item_by_result[name].id,
        )
    raise unknown(Text("item", "项目"), name, procedure.item_by_id)


def _point(item: Item, value: object) -> str | None:
    typed = "" if value is None else as_meant(as_text(value))
    if not typed and len(item.points) < 2:
        return item.points[0] if item.points else None
    if typed in item.points:
        return typed
    if not item.points:
        raise bad("This item has no points. Remove the key.", "该项目没有校准点，请删除此键。")
    if typed and item.point_unit:
        number = parse_number(typed, unit=item.point_unit.symbol)
        for point in item.points:
            if parse_number(point).value == number.value:
                return point
    raise InputError(
        Text(
            "“{typed}” is not a point of this item. Give one of: {known}.",
            "“{typed}”不是该项目的校准点。可用：{known}。",
        ).format(typed=excerpt(typed), known=", ".join(item.points))
    )
