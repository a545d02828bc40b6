import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError
from PIL import Image

from labcal.core.accounts.models import Lab, User
from labcal.core.accounts.services import setup_token
from labcal.core.audit import trail
from tests.conftest import PASSWORD

PROFILE = {
    "name_zh": "实验室",
    "address_zh": "路",
    "time_zone": "Asia/Urumqi",
    "number_pattern": "A{number:3}",
    "first_number": 7,
    "language": "zh",
}


def test_the_first_start_makes_the_manager_and_the_profile_once(db, client):
    data = PROFILE | {"username": "head", "name": "主任", "new_password": PASSWORD}
    assert client.post("/setup/wrong/", data).status_code == 404
    assert (
        "Steps to the first certificate"
        in client.post(f"/setup/{setup_token()}/", data, follow=True).text
    )
    assert (User.objects.get().roles, Lab.current().name.en) == ({"manager"}, "实验室")
    assert client.post(f"/setup/{setup_token()}/", data | {"username": "second"}).status_code == 404


def test_a_setting_is_logged_and_the_logo_redrawn(bench):
    image = io.BytesIO()
    Image.new("CMYK", (3000, 1000)).save(image, "JPEG")
    client, logo = bench.client("manager"), SimpleUploadedFile("logo.jpg", image.getvalue())
    assert "A007" in client.post("/lab/edit/", PROFILE | {"new_logo": logo}, follow=True).text
    assert trail.entries_about(Lab.current()).last().content["changes"]["time_zone"] == [
        "Asia/Shanghai",
        "Asia/Urumqi",
    ]
    with Image.open(io.BytesIO(client.get("/lab/logo.png").content)) as stored:
        assert (stored.format, stored.size) == ("PNG", (1200, 400))


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("number_pattern", "A{year}"),
        ("number_pattern", "{number}{number}"),
        ("number_pattern", "{number}{0.__class__}"),
        ("time_zone", "Mars/Olympus"),
        ("first_number", 0),
        ("name_zh", ""),
        ("new_logo", SimpleUploadedFile("logo.png", b"<svg/>")),
    ],
)
def test_a_bad_setting_is_refused_at_its_field(bench, field, value):
    assert list(
        bench.client("manager").post("/lab/edit/", PROFILE | {field: value}).context["form"].errors
    ) == [field]


def test_the_last_manager_stays(bench):
    data = {"username": "manager", "name": "x", "is_technician": "on", "is_active": "on"}
    assert (
        "needs a manager"
        in bench.client("manager").post(f"/users/{bench.manager.pk}/edit/", data).text
    )
    assert User.objects.get(username="manager").is_manager


def test_a_customers_login_holds_no_role_in_the_lab(bench):
    customer = bench.users["customer"]
    data = {
        "username": "x",
        "name": "x",
        "new_password": PASSWORD,
        "is_manager": "on",
        "customer": customer.customer_id,
    }
    assert "cannot hold a role" in bench.client("manager").post("/users/new/", data).text
    with pytest.raises(IntegrityError):
        User.objects.filter(pk=customer.pk).update(is_reviewer=True)


def test_a_user_changes_their_own_password(bench):
    data = {
        "old_password": PASSWORD,
        "new_password1": "a new long one",
        "new_password2": "a new long one",
    }
    assert (
        "password is changed"
        in bench.client("customer").post("/accounts/password/", data, follow=True).text
    )
    assert User.objects.get(username="customer").check_password("a new long one")
    assert trail.entries_about(bench.users["customer"]).last().action == "user.password_set"
