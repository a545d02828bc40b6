import pytest
from django.core.exceptions import ValidationError

from labcal.records.review.models import Snapshot
from labcal.registers.instruments.models import Customer


@pytest.mark.parametrize("kind", ["record", "average"])
def test_nothing_is_submitted_for_a_customer_without_an_address(bench, kind):
    Customer.objects.update(address="", address_en="")
    with pytest.raises(ValidationError, match="The customer has no address"):
        getattr(bench, kind)("submit")
    assert not Snapshot.objects.exists()
