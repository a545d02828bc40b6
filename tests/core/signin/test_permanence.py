import pytest
from django.core.management import call_command
from django.db import IntegrityError, connection, transaction

from labcal.core.accounts.models import User
from labcal.core.audit.models import ImmutableError


def assert_kept(user):
    with pytest.raises(IntegrityError, match="never deleted"), transaction.atomic():
        User.objects.filter(pk=user.pk).delete()


def test_a_user_cannot_be_deleted_even_if_nothing_refers_to_them(db):
    user = User.objects.create(username="new", name="new")
    with pytest.raises(ImmutableError):
        user.delete()
    assert_kept(user)


def test_the_refusal_is_back_after_a_migration_that_lost_it(transactional_db):
    place = " ON accounts_user" if connection.vendor == "postgresql" else ""
    with connection.cursor() as cursor:
        cursor.execute(f"DROP TRIGGER accounts_user_no_delete{place}")
    call_command("migrate", verbosity=0)
    assert_kept(User.objects.create(username="new", name="new"))
