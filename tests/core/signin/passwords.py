"""Each way in which a user's password is replaced."""

from io import StringIO

from django.core.management import call_command
from django.forms import model_to_dict

from labcal.core.accounts.forms import UserForm
from labcal.core.invitations import services as invitations
from tests.conftest import PASSWORD

GIVEN, CHOSEN = "given by somebody else", "chosen by its owner"


def edit_user(bench, user, **fields):
    user.refresh_from_db()
    stored = {n: v for n, v in model_to_dict(user, UserForm.Meta.fields).items() if v is not None}
    answer = bench.client("manager").post(f"/users/{user.pk}/edit/", stored | fields)
    assert answer.status_code == 302
    user.refresh_from_db()


def choose(client, old=GIVEN, new=CHOSEN):
    fields = {"old_password": old, "new_password1": new, "new_password2": new}
    return client.post("/accounts/password/", fields)


def reset_password(bench, user, way, monkeypatch):
    if way == "own page":
        choose(bench.client(user), PASSWORD)
    elif way == "manager's page":
        edit_user(bench, user, new_password=GIVEN)
    elif way == "link":
        link = invitations.renew(actor=bench.manager, user_id=user.pk)
        invitations.use(key=link.key, password=CHOSEN)
    else:
        asking = "labcal.operations.management.commands.changepassword.getpass"
        monkeypatch.setattr(asking, lambda prompt: GIVEN)
        call_command("changepassword", user.username, stdout=StringIO())
    user.refresh_from_db()
