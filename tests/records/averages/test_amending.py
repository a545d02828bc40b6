import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from labcal.records.averages import services
from labcal.records.averages.models import Station
from tests.conftest import ISSUED


def submitted(bench, average, **typed):
    who = {"actor": bench.technician, "record_id": average.pk}
    average.refresh_from_db()
    services.change(**who, revision=average.revision, typed=average.entries | typed)
    average.refresh_from_db()
    changes = services.submit(**who, revision=average.revision).content["changes"]
    return {each["label"]["en"]: (each["before"]["en"], each["after"]["en"]) for each in changes}


def test_after_a_return_the_reviewer_still_sees_all_that_differs_from_the_report(bench):
    original = bench.average(*ISSUED)
    amendment = services.amend(actor=bench.technician, record_id=original.pk, reason="A slip.")
    submitted(bench, amendment, remarks="First.")
    bench.review(amendment, "return", "And the code.")
    Station.objects.update(code="ST-2")
    assert submitted(bench, amendment) == {
        "Remarks": ("", "First."),
        "Station code": ("DEMO-ST1", "ST-2"),
    }


def test_only_an_amendment_can_name_another_customer(bench):
    right, draft = bench.users["customer2"].customer, bench.average()
    with pytest.raises(ValidationError, match="Only an amendment"):
        services.change(
            actor=bench.technician,
            record_id=draft.pk,
            revision=draft.revision,
            typed=draft.entries,
            customer_id=right.pk,
        )
    original, client = bench.average(*ISSUED), bench.client("technician")
    amendment = services.amend(actor=bench.technician, record_id=original.pk, reason="Not theirs.")
    assert f'<option value="{right.pk}">' in client.get(amendment.get_absolute_url()).text
    typed = amendment.entries | {"revision": 1, "customer": right.pk}
    page = client.post(reverse("average_save", args=[amendment.pk]), typed, follow=True).text
    assert f"Station A can still see {original.certificate}" in page
    assert submitted(bench, amendment)["Customer's name"][1].startswith("Demo Testing Company B")
    assert "Company B" in client.get(reverse("average_history", args=[amendment.pk])).text
    for step in ISSUED[1:3]:
        bench.review(amendment, step)
    assert amendment.certificate.customer == right
