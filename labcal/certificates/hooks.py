"""Tells the apps above of a change in a certificate's status."""

from typing import Literal

from labcal.certificates.models import Certificate

Change = Literal["issued", "superseded", "withdrawn", "hidden", "shown"]


def changed(certificate: Certificate, change: Change) -> None:
    """Call it in the change's transaction, once the certificate and its record are saved."""
    from labcal.config.hooks import CERTIFICATE_CHANGED

    for hook in CERTIFICATE_CHANGED:
        hook(certificate, change)
