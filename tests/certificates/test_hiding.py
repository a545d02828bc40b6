import pytest

from labcal.core.audit import trail
from tests.conftest import ISSUED

pytestmark = pytest.mark.usefixtures("quick_pdf")


@pytest.mark.parametrize("more", [(), ("withdraw",)])
def test_a_certificate_is_taken_from_the_customers_view_and_given_back(bench, more):
    record = bench.record(*ISSUED, *more)
    certificate, state = record.certificate, record.state
    manager, customer = bench.client("manager"), bench.client("customer")

    def seen():
        listed = certificate.number in customer.get("/portal/").text
        address = f"/portal/certificates/{certificate.pk}/certificate.pdf"
        assert (customer.get(address).status_code == 200) == listed
        return listed

    assert "Write the reason" in manager.post(f"/records/{record.pk}/hide/", follow=True).text
    assert seen()
    page = manager.post(f"/records/{record.pk}/hide/", {"reason": "Not theirs."}, follow=True).text
    assert "Hidden from the customer" in page
    assert not seen()
    record.refresh_from_db()
    assert (record.state, record.certificate.pdf_id) == (state, certificate.pdf_id)
    manager.post(f"/records/{record.pk}/unhide/", {"reason": "Theirs after all."})
    assert seen()
    hidden, shown = list(trail.entries_about(certificate))[-2:]
    assert hidden.content["changes"] == {"hidden_reason": ["", "Not theirs."]}
    assert shown.content["reason"] == "Theirs after all."
