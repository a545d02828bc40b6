from datetime import UTC, datetime
from unittest.mock import patch

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from labcal.certificates.models import Certificate
from labcal.core.audit import files
from labcal.registers.instruments.models import Instrument
from tests.conftest import ISSUED
from tests.outside.portal.stories import amended, hide, reissued_to_the_other, unpacked

pytestmark = pytest.mark.usefixtures("quick_pdf")


def numbers(client, **filters):
    return [row.record.number for row in client.get("/portal/", filters).context["table"].rows]


def everything(bench, who):
    """All that this customer can get from any route, with any id."""
    client, texts = bench.client(who), []
    addresses = ["", "instruments/", "certificates.zip?all=1"]
    for pk in Certificate.objects.values_list("pk", flat=True):
        addresses += [f"certificates/{pk}/{e}" for e in ("", "certificate.pdf", "certificate.xml")]
        addresses.append(f"certificates.zip?id={pk}")
    addresses.append(f"instruments/{bench.instruments['DEMO-A001'].pk}/")
    for address in addresses:
        response = client.get(f"/portal/{address}")
        if response.streaming:
            archive = unpacked(response)
            texts += [name + archive.read(name).decode() for name in archive.namelist()]
        elif response.status_code == 200:
            texts.append(response.get("Content-Disposition", "") + response.content.decode())
    text = "\n".join(texts)
    # An amendment's own files name what it replaces, and why (ISO/IEC 17025, 7.8.8.3).
    theirs = Certificate.objects.filter(customer=bench.users[who].customer, hidden_reason="")
    for each in theirs.exclude(dcc=None):
        text = text.replace(files.load(each.dcc_id).decode(), f"DCC {each.dcc_id}")
    return text


def traces(certificate):
    return certificate.number, certificate.token, certificate.pdf_id, f"cates/{certificate.pk}/"


def test_a_withdrawal_shows_its_reason_as_text_and_its_day_in_the_labs_zone(bench):
    record = bench.record(*ISSUED)
    with patch("django.utils.timezone.now", lambda: datetime(2031, 3, 4, 17, 0, tzinfo=UTC)):
        bench.review(record, "withdraw", "<b>Drift</b>")
    for address in ("/portal/", f"/portal/certificates/{record.certificate.pk}/"):
        page = bench.client("customer").get(address).text
        assert "2031-03-05" in page  # 01:00 in Shanghai
        assert "&lt;b&gt;Drift" in page


def test_an_amendment_and_its_original_name_each_other(bench):
    record, client = bench.record(*ISSUED), bench.client("customer")
    draft = bench.take(record, "amend", "A wrong serial number.")
    for step in ISSUED[:3]:
        bench.take(draft, step)
    old, new = record.certificate, draft.certificate
    assert new.number not in everything(bench, "customer")
    bench.take(draft, "issue")
    old_page, new_page = (client.get(f"/portal/certificates/{c.pk}/").text for c in (old, new))
    assert f'/portal/certificates/{new.pk}/">{new}</a>' in old_page
    assert f'/portal/certificates/{old.pk}/">{old}</a>' in new_page
    assert ("Do not use it" in old_page, "A wrong serial number." in new_page) == (True, True)


def test_after_an_amendment_to_another_customer_neither_learns_of_the_other(bench):
    old, new = reissued_to_the_other(bench)
    first, second = everything(bench, "customer"), everything(bench, "customer2")
    assert new.number in second
    assert [each for each in (*traces(old), *traces(new), "Company B") if each in first] == []
    assert [each for each in (*traces(old), "Station A") if each in second] == []


@pytest.mark.parametrize("which", [0, 1])
def test_a_hidden_document_leaves_no_trace(bench, which):
    record = bench.record(*ISSUED)
    pair = [record.certificate, amended(bench, record, "Told to the wrong people.").certificate]
    Certificate.objects.filter(pk=pair[which].pk).update(dcc=files.store(b"<secret/>"))
    marks = (*traces(pair[which]), files.store(b"<secret/>"), "wrong people")
    before = everything(bench, "customer")
    assert all(each in before for each in marks)
    hide(pair[which])
    after = everything(bench, "customer")
    assert [each for each in marks if each in after] == []
    assert "<secret/>" not in after
    assert numbers(bench.client("customer"), q=pair[which].number) == []
    assert pair[1 - which].number in after


def test_an_instrument_that_changed_hands_tells_neither_owner_of_the_other(bench):
    certificate = bench.record(*ISSUED, entries={"head:interval": "12"}).certificate
    sold = Instrument.objects.filter(serial="DEMO-A001")
    sold.update(asset_number="OLD-7")
    assert numbers(bench.client("customer"), q="OLD-7") == [certificate.number]
    sold.update(customer=bench.users["customer2"].customer, asset_number="NEW-9", notes="Private")
    former, present = everything(bench, "customer"), everything(bench, "customer2")
    assert (certificate.number in former, "NEW-9" in former) == (True, False)
    assert numbers(bench.client("customer"), q="NEW-9") == []
    assert [each for each in (*traces(certificate), "Private") if each in present] == []
    shown = bench.client("customer2").get(f"/portal/instruments/{sold.get().pk}/")
    assert shown.context["instrument"].due_on is None
    assert shown.context["instrument"].standing == "no_certificate"


def test_search_and_filters(bench):
    valid = bench.record(*ISSUED).certificate
    withdrawn = bench.record(*ISSUED, "withdraw", instrument="DEMO-A002").certificate
    report = bench.average(*ISSUED).certificate
    Certificate.objects.filter(pk=valid.pk).update(issued_on="2020-05-06")
    client = bench.client("customer")
    for filters, expected in [
        ({}, [report, withdrawn, valid]),
        ({"state": "issued"}, [report, valid]),
        ({"state": "withdrawn"}, [withdrawn]),
        ({"kind": "average"}, [report]),
        ({"q": "Ａ００２"}, [withdrawn]),
        ({"since": "2020-05-06", "until": "2020-05-06"}, [valid]),
        ({"since": "2020-05-07", "kind": "calibration"}, [withdrawn]),
        ({"instrument": bench.instruments["DEMO-A001"].pk}, [valid]),
        ({"sort": "number"}, [valid, withdrawn, report]),
        ({"sort": "customer__name", "page": "x"}, [report, withdrawn, valid]),
    ]:
        assert numbers(client, **filters) == [each.number for each in expected], filters
    for wrong in ({"since": "soon"}, {"since": "2021-01-02", "until": "2021-01-01"}, {"q": "\0"}):
        response = client.get("/portal/", wrong)
        assert ("invalid-feedback" in response.text, len(response.context["table"].rows)) == (
            True,
            0,
        )
    for address in ("/portal/", "/portal/instruments/"):
        for column in client.get(address).context["table"].columns:
            assert client.get(address, {"sort": f"-{column.name}"}).status_code == 200


def test_a_dcc_is_offered_only_where_there_is_one(bench):
    certificate, client = bench.record(*ISSUED).certificate, bench.client("customer")
    address = f"/portal/certificates/{certificate.pk}/certificate.xml"
    Certificate.objects.update(dcc=None)
    assert (client.get(address).status_code, address in client.get("/portal/").text) == (404, False)
    Certificate.objects.update(dcc=files.store(b"<dcc/>"))
    assert (client.get(address).content, address in client.get("/portal/").text) == (
        b"<dcc/>",
        True,
    )


def test_the_number_of_queries_is_fixed_and_none_reads_a_snapshot(bench):
    client, pk = bench.client("customer"), bench.instruments["DEMO-A001"].pk

    def counts():
        for address in ("", "instruments/", f"instruments/{pk}/"):
            client.get(f"/portal/{address}")
            with CaptureQueriesContext(connection) as queries:
                client.get(f"/portal/{address}")
            assert not any("review_snapshot" in query["sql"] for query in queries)
            yield len(queries)

    bench.record(*ISSUED)
    few = list(counts())
    bench.record(*ISSUED, "withdraw")
    amended(bench, bench.record(*ISSUED, instrument="DEMO-A002", entries={"head:interval": "6"}))
    assert list(counts()) == few
