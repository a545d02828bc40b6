"""What each instrument's label says."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from labcal.core.pages.paging import with_keys
from labcal.desk.due.selectors import latest_certificates
from labcal.files.documents.labels import Label
from labcal.registers.instruments.codes import codes_of
from labcal.registers.instruments.models import Instrument


@dataclass(frozen=True, slots=True)
class InstrumentLabel:
    instrument: Instrument
    label: Label
    # The number of a valid certificate that is not among those asked for.
    passed_over: str = ""


def labelled(
    instrument_ids: Sequence[int], certificate_ids: Collection[int] | None = None
) -> list[InstrumentLabel]:
    """A label states its instrument's latest valid certificate, or none.

    With `certificate_ids` that one must be among them, so that an instrument which has come in
    again does not leave with last year's label.
    """
    latest, codes = latest_certificates(instrument_ids), codes_of(instrument_ids)
    found = []
    for each in with_keys(Instrument.objects.select_related("model"), instrument_ids):
        identity = (codes[each.pk], each.identifier, each.model.designation)
        if not (valid := latest.get(each.pk)):
            found.append(InstrumentLabel(each, Label(*identity)))
        elif certificate_ids is None or valid.certificate_id in certificate_ids:
            label = Label(*identity, valid.number, valid.calibrated_on, valid.due_on)
            found.append(InstrumentLabel(each, label))
        else:
            found.append(InstrumentLabel(each, Label(*identity), valid.number))
    return found
