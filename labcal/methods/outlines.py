"""What lists and forms need of a stored procedure. A lab has too many to keep them all loaded."""

from functools import lru_cache

from pydantic import ConfigDict

from labcal.audit import files
from labcal.procedures.schema import Quantity
from labcal.procedures.toml_text import read_toml
from labcal.procedures.values import Label, Part


class Outline(Part):
    model_config = ConfigDict(extra="ignore")

    title: Label
    designation: str
    instrument: Label
    quantities: dict[str, Quantity] = {}


@lru_cache(maxsize=4096)
def stored_outline(digest: str) -> Outline:
    return Outline.model_validate(read_toml(files.load(digest).decode()))
