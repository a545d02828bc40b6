"""What stands for a serial number where an instrument has none."""

import re

from labcal.compute.numbers import as_meant

# What people write for "none".
_NONE = re.compile(
    r"[-/\\—–―_ ]*|无|暂无|没有|无(?:编号|出厂编号|序列号|铭牌)|n/?a|none", re.IGNORECASE
)
_LAB_NUMBER = re.compile(r"(\()?LAB-([0-9]{5,18})(?(1)\))", re.IGNORECASE)


def is_absent(text: str) -> bool:
    return bool(_NONE.fullmatch(as_meant(text).strip()))


def as_serial(text: str) -> str:
    """Empty for a stroke or a word that says that there is none."""
    return "" if is_absent(text) else text


def lab_number_of(instrument_id: int) -> str:
    return f"LAB-{instrument_id:05}"


def id_in(text: str) -> int | None:
    """From a lab's number, with or without the brackets in which it is shown."""
    found = _LAB_NUMBER.fullmatch(as_meant(text).strip())
    return int(found[2]) if found else None
