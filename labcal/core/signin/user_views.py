"""The manager's register of users."""

from typing import Any

import django_tables2 as tables
from django.contrib.auth import update_session_auth_hash
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from labcal.core.access.roles import EVERYONE, Role
from labcal.core.accounts.forms import UserForm
from labcal.core.accounts.models import User
from labcal.core.accounts.services import save_user
from labcal.core.pages.lists import Table, list_page
from labcal.core.pages.register import Register, signed_in
from labcal.core.signin.temporary_passwords import hand_over


class UserTable(Table):
    username = tables.Column(linkify=True)
    name = tables.Column()
    role_names = tables.Column(_("Roles"), empty_values=(), orderable=False)
    customer = tables.Column()
    email = tables.Column()

    def render_role_names(self, record: User) -> str:
        if not record.is_active:
            return str(_("May not sign in"))
        roles = " / ".join(str(role.label) for role in EVERYONE if role in record.roles)
        return roles if record.has_usable_password() else f"{roles} · {_('No password yet')}"


class Users(Register[User]):
    name = "user"
    model = User
    form = UserForm
    table = UserTable
    search = ("username", "name", "name_en", "email", "customer__name")
    facts = UserForm.Meta.fields
    new_title = _("New user")
    when_empty = _("Add the lab's staff, and a login for each customer.")
    readers = writers = (Role.MANAGER,)
    detail_template = "accounts/user.html"

    def rows(self) -> QuerySet[User]:
        return User.objects.select_related("customer")

    def list_view(self, request: HttpRequest) -> HttpResponse:
        context = self._context(request)
        context |= {"title": context["list_title"], "when_empty": self.when_empty}
        return list_page(
            request, self.rows(), self.table, self.search, context, "accounts/users.html"
        )

    def save(self, request: HttpRequest, form: Any) -> None:
        data, actor = form.cleaned_data, signed_in(request)
        save_user(actor=actor, user=form.instance, password=data["new_password"], seen=data["seen"])
        if data["new_password"] and form.instance == actor:
            update_session_auth_hash(request, form.instance)
        elif data["new_password"]:
            hand_over(actor=actor, user=form.instance)
