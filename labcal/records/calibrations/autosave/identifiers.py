"""How a browser tells whose typing it keeps, and for which record. Ids alone repeat across labs."""

from django.utils.crypto import salted_hmac

from labcal.core.accounts.models import User
from labcal.core.audit import trail
from labcal.records.calibrations.models import Calibration


def owner_mark(user: User) -> str:
    """One user of one lab. It grants nothing, and the secret key cannot be had from it."""
    return salted_hmac("labcal.typing", str(user.pk), algorithm="sha256").hexdigest()[:20]


def record_mark(calibration: Calibration) -> str:
    """Unlike its id, this is not given again after the lab goes back to a backup."""
    first: str = trail.entries_about(calibration).values_list("hash", flat=True).first() or ""
    return first[:20]
