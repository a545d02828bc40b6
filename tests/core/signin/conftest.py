import base64
import hmac
import time
from datetime import timedelta

import pytest
import time_machine
from django.test import Client
from django.utils import timezone

from labcal.core.audit import trail
from labcal.core.signin import codes, services
from labcal.core.signin.models import Access, Policy
from tests.conftest import PASSWORD


def app_code(secret, steps_on=0):
    """What a phone shows, by RFC 4226, 5.3, with none of labcal's code or its library's."""
    counter = int(time.time()) // 30 + steps_on
    mac = hmac.digest(base64.b32decode(secret), counter.to_bytes(8, "big"), "sha1")
    start = mac[-1] & 15
    return f"{(int.from_bytes(mac[start : start + 4], 'big') & 0x7FFFFFFF) % 10**6:06}"


def give_password(client, username="technician", password=PASSWORD, **more):
    return client.post("/accounts/login/", {"username": username, "password": password, **more})


def is_in(client):
    return client.get("/accounts/security/").status_code == 200


def lock_out(username="technician"):
    return [give_password(Client(), username, "wrong") for _ in range(5)][-1]


def actions(user):
    entries = trail.entries_about(Access.of(user))
    return [entry.action.removeprefix("access.") for entry in entries]


def set_policy(bench, **rules):
    services.save_policy(actor=bench.manager, policy=Policy(pk=1, **rules))


def enrol(user):
    secret = codes.new_secret()
    return secret, services.add_factor(user=user, secret=secret, typed=app_code(secret, -1))


@pytest.fixture
def wait():
    with time_machine.travel(timezone.now(), tick=False) as clock:
        yield lambda **span: clock.shift(timedelta(**span))
