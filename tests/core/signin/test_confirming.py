from django.core.exceptions import ValidationError

from labcal.core.signin.reauthentication import confirm_password
from labcal.core.signin.services import unlock
from tests.conftest import PASSWORD


def test_a_confirmation_needs_the_password_and_wrong_ones_lock(bench, rf):
    def refusal(password):
        request = rf.post("/", {"password": password})
        request.user = bench.reviewer
        try:
            confirm_password(request)
        except ValidationError as error:
            return error.code
        return None

    assert [refusal("") for _ in range(6)] == ["required"] * 6
    assert [refusal(typed) for typed in ("a", "b", "c", "d", PASSWORD)] == [*["wrong"] * 4, None]
    assert [refusal("wrong") for _ in range(5)] == [*["wrong"] * 4, "locked"]
    assert refusal(PASSWORD) == "locked"
    assert unlock(actor=bench.manager, user=bench.reviewer)
    assert refusal(PASSWORD) is None
