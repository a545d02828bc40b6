import io

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from labcal.core.audit import trail, trigrams
from labcal.core.audit.models import TrailEntry
from labcal.registers.instruments.models import Customer, Instrument

pytestmark = pytest.mark.django_db
on_postgresql = pytest.mark.skipif(connection.vendor != "postgresql", reason="needs PostgreSQL")


def execute(*statements):
    with connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


def index_search():
    output = io.StringIO()
    call_command("index_search", stdout=output)
    return output.getvalue()


def test_a_migrated_lab_lacks_none():
    assert trigrams.declared()
    assert index_search() == "Search indexes added: 0.\n"


@on_postgresql
def test_they_serve_the_queries_that_a_search_makes():
    assert trigrams.indexes_chinese()
    execute("SET LOCAL enable_seqscan = off")
    for model, field in ((Customer, "name"), (Instrument, "serial"), (TrailEntry, "text")):
        rows = model.objects.filter(**{f"{field}__icontains": "环境监测"}).order_by()
        assert f"{model._meta.db_table}_trigrams" in rows.explain()


@on_postgresql
@pytest.mark.django_db(transaction=True)
def test_many_rows_are_sorted_into_the_index_after_the_lock_is_free():
    def pages_that_waited():
        with connection.cursor() as cursor:
            cursor.execute("SELECT gin_clean_pending_list('instruments_customer_trigrams')")
            return cursor.fetchone()[0]

    def add(start):
        Customer.objects.bulk_create(Customer(name=f"站 {n}") for n in range(start, start + 5000))

    with trail.writing():
        add(0)
        assert pages_that_waited() <= 9  # 64 kB, and the row that fills them
        trigrams.postpone()
        add(5000)
        assert pages_that_waited() > 30
        add(10_000)
    assert pages_that_waited() == 0


@on_postgresql
def test_a_user_who_may_not_create_the_extension_goes_on_without():
    with connection.cursor() as cursor:
        cursor.execute("SHOW is_superuser")
        if cursor.fetchone() != ("on",):
            pytest.skip("needs a superuser, to act as another user")
    execute("DROP EXTENSION pg_trgm CASCADE", "SET LOCAL ROLE pg_read_all_data")
    with pytest.raises(CommandError, match="CREATE EXTENSION pg_trgm"):
        index_search()
    assert not trigrams.indexes_chinese()
    assert not Customer.objects.filter(name__icontains="环境监测").exists()
    execute("RESET ROLE")
    assert index_search() == f"Search indexes added: {len(trigrams.declared())}.\n"
    assert trigrams.missing() == []
