"""The gate's rules for every kind of record."""

from collections.abc import Iterator, Mapping
from typing import Any

from labcal.compute.text import InputError, Text
from labcal.files.documents import fonts
from labcal.records.review.independence import worked_on
from labcal.records.review.models import Meaning, Record

NO_ADDRESS = Text(
    "The customer has no address, which a certificate must print.",
    "该客户没有地址，而证书必须载明地址。",
)
_OWN_WORK = Text(
    "{name} has signed this record, and has also worked on it.",
    "{name} 已签署本记录，同时又参与了本记录的工作。",
)
_REGISTERS = {
    "lab": Text("Lab profile", "实验室信息"),
    "customer": Text("Customer", "客户"),
    "instrument": Text("Instrument", "仪器"),
    "station": Text("Station", "站点"),
    "measurand": Text("Measurand", "被测量"),
    "procedure": Text("Procedure", "校准方法"),
    "standards": Text("Standards", "标准器"),
    "model_studies": Text("Repeatability studies", "重复性试验"),
    "calibrated_by": Text("Calibrated by", "校准员"),
    "prepared_by": Text("Prepared by", "编制人"),
}


def missing_address(record: Record, content: Mapping[str, Any]) -> Iterator[Text]:
    """ISO/IEC 17025, 7.8.2.1 e. An import may leave it out."""
    if not content["customer"]["address"]["zh"]:
        yield NO_ADDRESS


def unprintable_facts(record: Record, content: Mapping[str, Any]) -> Iterator[Text]:
    """The registers' forms refuse such text, but a font may have been taken away since."""
    for part, label in _REGISTERS.items():
        try:
            fonts.require_printable_in(content.get(part))
        except InputError as error:
            yield error.text.at(label)


def own_work_signed(record: Record, content: Mapping[str, Any]) -> Iterator[Text]:
    """Signing refuses this, but what the signer typed without a connection can arrive later."""
    for signature in record.signatures.exclude(meaning=Meaning.SUBMITTED).select_related("user"):
        if worked_on(signature.user, record):
            yield _OWN_WORK.format(name=signature.names)
