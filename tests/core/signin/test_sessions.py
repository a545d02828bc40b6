import pytest

from labcal.core.accounts.models import User
from tests.core.signin.conftest import is_in
from tests.core.signin.passwords import edit_user, reset_password


def test_a_session_stays_ended_when_its_user_is_let_in_again(bench):
    old, colleague = bench.client("technician"), bench.client("reviewer")
    edit_user(bench, bench.technician, is_active=False)
    edit_user(bench, bench.technician, is_active=True)
    assert [is_in(each) for each in (old, colleague, bench.client("technician"))] == [
        False,
        True,
        True,
    ]


def test_so_does_one_that_was_left_from_an_earlier_deactivation(bench):
    old = bench.client("technician")
    User.objects.filter(pk=bench.technician.pk).update(is_active=False)
    edit_user(bench, bench.technician, is_active=True)
    assert not is_in(old)


def test_another_change_ends_no_session(bench):
    client = bench.client("technician")
    edit_user(bench, bench.technician, position="Engineer")
    assert is_in(client)


@pytest.mark.parametrize("way", ["own page", "manager's page", "link", "command"])
def test_a_new_password_ends_the_other_sessions(bench, way, monkeypatch):
    old = bench.client("technician")
    reset_password(bench, bench.technician, way, monkeypatch)
    assert old.get("/accounts/password/")["Location"].startswith("/accounts/login/")
