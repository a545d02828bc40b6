"""Changing the key, the stamp and signature images, and sealing with the key in use."""

import os
from typing import TYPE_CHECKING

from django.core.exceptions import PermissionDenied
from django.db import transaction

from labcal.core.access.roles import STAFF, Actor, Program, Role, require_role
from labcal.core.accounts.models import Lab, User
from labcal.core.audit import files, trail
from labcal.core.sealing import keyring
from labcal.core.sealing.models import Seal, SealSettings, SignatureImage
from labcal.files.documents import seal_keys

if TYPE_CHECKING:
    from labcal.files.documents.seal import TimeStampService


def seal_in_use() -> Seal:
    """Makes the first key if there is none."""
    if seal := Seal.objects.first():
        return seal
    with trail.writing():
        return Seal.objects.first() or make_key(actor=Program("labcal"))


def make_key(*, actor: Actor) -> Seal:
    return use_key(actor=actor, key=seal_keys.self_signed(Lab.current().name.en))


def use_key(*, actor: Actor, key: seal_keys.SealKey) -> Seal:
    """The former private key is destroyed, since its certificate is all that verifying needs."""
    require_role(actor, [Role.MANAGER])
    with trail.writing():
        former = Seal.objects.first()
        keyring.keep(key)
        seal = Seal(
            fingerprint=key.fingerprint,
            subject=seal_keys.common_name(key.certificate.subject),
            issuer=seal_keys.common_name(key.certificate.issuer),
            algorithm=key.algorithm,
            is_self_signed=key.is_self_signed,
            valid_until=key.certificate.not_valid_after_utc,
            certificates=key.certificates_pem,
        )
        trail.save(actor=actor, instance=seal)
        if former and former.fingerprint != key.fingerprint:
            transaction.on_commit(lambda: keyring.forget(former.fingerprint))
    return seal


def time_stamp_service(url: str) -> "TimeStampService":
    """Its login comes from the environment, since the address is in the trail."""
    from labcal.files.documents.seal import TimeStampService

    return TimeStampService(url, os.environ.get("LABCAL_TIME_STAMP_LOGIN", ""))


def sealed(pdf: bytes, *, lab: str, number: str) -> tuple[bytes, Seal]:
    from labcal.files.documents.seal import seal  # pyHanko takes 30 MB

    used, url = seal_in_use(), SealSettings.current().time_stamp_url
    service = time_stamp_service(url) if url else None
    return seal(pdf, keyring.key_of(used), lab=lab, number=number, service=service), used


def save_settings(*, actor: Actor, chosen: SealSettings, stamp: bytes | None = None) -> None:
    require_role(actor, [Role.MANAGER])
    with trail.writing():
        if stamp:
            chosen.stamp_id = files.store(stamp)
        trail.save(actor=actor, instance=chosen)


def set_signature_image(*, actor: User, user: User, image: bytes | None) -> None:
    """Only its owner may give one. The manager may take one away."""
    require_role(actor, STAFF)
    if actor.pk != user.pk and (image or Role.MANAGER not in actor.roles):
        raise PermissionDenied
    with trail.writing():
        row = SignatureImage.of(user)
        row.image_id = files.store(image) if image else None
        trail.save(actor=actor, instance=row)
