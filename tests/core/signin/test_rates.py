from datetime import timedelta

import pytest
import time_machine
from django.contrib.auth.models import AnonymousUser
from django.core.cache.backends.locmem import LocMemCache
from django.http import HttpResponse
from django.utils import timezone

from labcal.core.pages.rates import limited


@pytest.fixture
def ask(rf, db):
    def ask(address="192.0.2.1", name="page", **headers):
        request = rf.get("/", REMOTE_ADDR=address, **headers)
        request.user = AnonymousUser()
        return limited(name, per_minute=2)(lambda request: HttpResponse())(request)

    return ask


def test_an_address_waits_out_its_minute(ask):
    with time_machine.travel(timezone.now(), tick=False) as clock:
        assert [ask().status_code for _ in range(2)] == [200, 200]
        clock.shift(timedelta(seconds=20))
        refused = ask()
        assert (refused.status_code, refused["Retry-After"]) == (429, "40")
        assert "Try again in 40 s" in refused.text
        assert ask("192.0.2.2").status_code == ask(name="another").status_code == 200
        clock.shift(timedelta(seconds=40))
        assert ask().status_code == 200


def test_a_header_or_a_neighbouring_ipv6_address_gives_no_new_count(ask):
    assert [ask(HTTP_X_FORWARDED_FOR=f"192.0.2.{n}").status_code for n in (7, 8, 9)][-1] == 429
    assert [ask(f"2001:db8::{n}").status_code for n in (1, 2, 3)] == [200, 200, 429]
    assert [ask(f"::ffff:192.0.2.{n}").status_code for n in (4, 5, 6)] == [200, 200, 200]


def test_pages_work_while_the_cache_is_down(ask, monkeypatch):
    def down(*args, **kwargs):
        raise ConnectionError

    monkeypatch.setattr(LocMemCache, "get", down)
    assert [ask().status_code for _ in range(3)] == [200, 200, 200]
