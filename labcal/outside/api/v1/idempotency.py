"""A repeated create with the same Idempotency-Key makes one row."""

import re
from collections.abc import Callable

from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from labcal.core.audit import trail
from labcal.core.audit.canonical import canonical_text, sha256
from labcal.core.pages.register import signed_in
from labcal.outside.api.models import Creation
from labcal.outside.api.v1.errors import invalid

HEADER = "Idempotency-Key"
KEY = "[!-~]{1,200}"


def once(
    request: HttpRequest, response: HttpResponse, content: object, make: Callable[[], Model]
) -> int:
    """The id of what `make` creates, or of what it created for this key before.

    The key is stored in the row's own transaction, under the lab's one write lock. So of two
    requests at once the second waits and finds the first, and a refusal uses up no key.
    """
    key, user = request.headers.get(HEADER), signed_in(request)
    if key is not None and not re.fullmatch(KEY, key):
        raise invalid((HEADER, _("A key has 1 to 200 ASCII characters, and no space.")))
    fingerprint = sha256(canonical_text([request.path_info, content]))
    with trail.writing():
        if key and (earlier := Creation.objects.filter(user=user, key=key).first()):
            if earlier.fingerprint != fingerprint:
                raise invalid((HEADER, _("This key was used for another request. Use a new one.")))
            response["Idempotent-Replayed"] = "true"
            made_id = earlier.made_id
        else:
            made_id = make().pk
            if key:
                Creation.objects.create(
                    user=user, key=key, fingerprint=fingerprint, made_id=made_id
                )
    response["Location"] = f"{request.path}/{made_id}"
    return made_id
