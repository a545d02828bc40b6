"""What a new record has filled in. Earlier records give it no readings and no conditions."""

from collections.abc import Mapping

from labcal.accounts.models import Lab, User
from labcal.calibrations.line_choices import last_lines
from labcal.calibrations.models import Calibration
from labcal.instruments.models import Instrument
from labcal.methods.models import Method
from labcal.procedures import keys
from labcal.procedures.form import YES, form_of
from labcal.review.models import State
from labcal.standards.selectors import standards_on


def first_entries(actor: User, instrument: Instrument, method: Method, lab: Lab) -> dict[str, str]:
    texts = {
        keys.CUSTOMER: str(instrument.customer_id),
        keys.CALIBRATED_ON: lab.today().isoformat(),
        keys.LANGUAGE: lab.language,
        **dict.fromkeys(map(keys.section, method.procedure.sections), YES),
        **_last_standards(actor, instrument, method, lab),
        **_last_facts(instrument, method),
    }
    return texts | last_lines(method, texts, lab.today())


def _last_standards(
    actor: User, instrument: Instrument, method: Method, lab: Lab
) -> dict[str, str]:
    """This user's last choice, else the lab's, else the only standard, or the only valid one."""
    procedure, standards = method.procedure, standards_on(lab.today())
    usable = {str(pk): standard for pk, standard in standards.items() if standard.in_service}
    chosen = {}
    for name, role in procedure.standards.items():
        offered = [pk for pk, standard in usable.items() if standard.serves(role)]
        if len(offered) > 1:
            offered = [pk for pk in offered if not usable[pk].fault]
        if len(offered) == 1:
            chosen[keys.role(name)] = offered[0]
    recent = Calibration.objects.filter(method=method, replaces=None).order_by("-updated_at")
    if procedure.variants:  # each has standards of its own, and a model is of one variant
        alike = recent.filter(instrument__model=instrument.model_id)
        recent = alike if alike.exists() else recent
    if last := recent.filter(editors=actor).first() or recent.first():
        # Not a single measurement's own standard, which would outrank the record's unnoticed.
        cell_keys = set(map(keys.role, procedure.standards))
        chosen |= {k: pk for k, pk in last.texts().items() if k in cell_keys and pk in usable}
    return chosen


def _last_facts(instrument: Instrument, method: Method) -> dict[str, str]:
    """The variant, parameters, resolutions and chosen points of this instrument, or its model."""
    submitted = Calibration.objects.filter(method=method, snapshot__isnull=False)
    last = submitted.filter(instrument=instrument).first()
    last = last or submitted.filter(instrument__model=instrument.model_id).first()
    texts: Mapping[str, str] = last.snapshot.content["entries"] if last and last.snapshot else {}
    procedure = method.procedure
    wanted = [key for slot in form_of(procedure).slots for key in (slot.resolution, slot.point)]
    wanted += map(keys.parameter, procedure.parameters)
    if texts.get(keys.VARIANT) in procedure.variants:
        wanted.append(keys.VARIANT)
    return {key: texts[key] for key in wanted if key in texts}


def last_fields(calibration: Calibration) -> dict[str, str]:
    """What this instrument's last record has in the fields that this one has not filled yet.

    They are offered and not filled in, since a part such as a sampling head may have changed.
    """
    empty = set(map(keys.field, calibration.procedure.fields)) - calibration.texts().keys()
    earlier = Calibration.objects.filter(
        instrument=calibration.instrument_id, method=calibration.method_id, state=State.ISSUED
    )
    last = earlier.order_by("-calibrated_on", "-pk").first() if empty else None
    return {key: text for key, text in last.texts().items() if key in empty} if last else {}
