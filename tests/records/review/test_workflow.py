import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile

from labcal.certificates import approval
from labcal.core.accounts.models import Lab
from labcal.records.calibrations import services as calibrations
from labcal.records.review import services as review
from tests.conftest import ISSUED

pytestmark = pytest.mark.usefixtures("quick_pdf")
WAYS = {
    "draft": (),
    "submitted": ISSUED[:1],
    "checked": ISSUED[:2],
    "approved": ISSUED[:3],
    "issued": ISSUED,
    "withdrawn": (*ISSUED, "withdraw"),
    "cancelled": ("cancel",),
}
OPEN = {
    "draft": {"submit": "submitted", "cancel": "cancelled"},
    "submitted": {"check": "checked", "return": "draft"},
    "checked": {"approve": "approved", "return": "draft"},
    "issued": {"withdraw": "withdrawn", "amend": "draft"},
}


def signing(actor, record):
    record.refresh_from_db()
    return {"actor": actor, "record_id": record.pk, "snapshot_id": record.snapshot_id}


@pytest.mark.parametrize("state", WAYS)
def test_only_the_designed_steps_are_open(bench, state):
    record = bench.record(*WAYS[state])
    assert record.state == state
    for step in ("submit", "cancel", "check", "return", "approve", "withdraw", "amend"):
        if leads_to := OPEN.get(state, {}).get(step):
            assert bench.take(bench.record(*WAYS[state]), step, "A reason.").state == leads_to
        else:
            with pytest.raises(ValidationError):
                bench.take(record, step, "A reason.")
    if state != "draft":
        with pytest.raises(ValidationError):
            bench.type(record, {"head:remarks": "late"})
        with pytest.raises(ValidationError):
            review.attach(actor=bench.technician, record_id=record.pk, name="late", content=b"x")
    for role in ("technician", "reviewer", "signatory", "manager"):
        assert record.number in bench.client(role).get(record.get_absolute_url()).text


def test_the_services_check_the_role_themselves(bench):
    record = bench.record("submit")
    with pytest.raises(PermissionDenied):
        review.check(**signing(bench.signatory, record))
    with pytest.raises(PermissionDenied):
        approval.approve(**signing(bench.manager, record))
    with pytest.raises(PermissionDenied):
        bench.type(bench.record(), {"head:remarks": "x"}, bench.reviewer)


@pytest.mark.parametrize(
    "work", ["typed", "typed and overwritten", "attached", "submitted", "original"]
)
def test_nobody_checks_or_approves_their_own_work(bench, work):
    record, everything = bench.record(), bench.user("all", "technician", "reviewer", "signatory")
    if work == "attached":
        review.attach(actor=everything, record_id=record.pk, name="a", content=b"a")
    elif work != "submitted":
        bench.type(record, {"head:remarks": "mine"}, everything)
    if work == "original":
        for step in (*ISSUED, "amend"):
            record = bench.take(record, step, "A reason.")
    if work in ("typed and overwritten", "original"):
        bench.type(record, {"head:remarks": ""})
    submitter = everything if work == "submitted" else bench.technician
    calibrations.submit(actor=submitter, record_id=record.pk, revision=record.revision)
    with pytest.raises(PermissionDenied, match="You worked on this record"):
        review.check(**signing(everything, record))
    bench.take(record, "check")
    with pytest.raises(PermissionDenied, match="You worked on this record"):
        approval.approve(**signing(everything, record))


def test_one_person_checks_and_approves_only_where_the_lab_allows_it(bench):
    both, first, second = (
        bench.user("both", "reviewer", "signatory"),
        bench.record("submit"),
        bench.record("submit"),
    )
    with pytest.raises(ValidationError, match="must check this record first"):
        approval.approve(**signing(both, first))
    review.check(**signing(both, first))
    with pytest.raises(PermissionDenied, match="another signatory"):
        approval.approve(**signing(both, first))
    Lab.objects.update(one_step_approval=True)
    with pytest.raises(ValidationError, match="must check this record first"):
        approval.approve(**signing(bench.signatory, second))
    certificate = approval.approve(**signing(both, second))
    assert (certificate.issue.checked_by.en, certificate.issue.approved_by.en) == ("both", "both")


def test_a_signature_is_for_the_version_that_was_seen(bench):
    record = bench.record("submit")
    seen = record.snapshot_id
    bench.take(bench.take(record, "return", "Look again."), "submit")
    with pytest.raises(ValidationError, match="submitted again"):
        review.check(actor=bench.reviewer, record_id=record.pk, snapshot_id=seen)


def test_a_return_undoes_the_check(bench):
    record = bench.record("submit", "check", "return", "submit")
    assert (record.state, record.checked_by, record.snapshots.count()) == ("submitted", None, 2)


@pytest.mark.parametrize(("typed", "message"), [(" ", "Write the reason"), ("See 𠮷", "U+20BB7")])
def test_a_refused_reason_is_explained_and_kept(bench, typed, message):
    record = bench.record("submit")
    data = {"snapshot": record.snapshot_id, "reason": typed}
    page = bench.client("reviewer").post(f"/records/{record.pk}/return/", data, follow=True)
    assert page.context["record"].state == "submitted"
    assert message in page.text
    assert f">{typed}</textarea>" in page.text


def test_attachments_are_downloads_and_stay_with_their_snapshot(bench):
    record, client = bench.record(), bench.client("technician")
    upload = SimpleUploadedFile('记录 "1".txt', b"a <script>", "text/html")
    client.post(f"/records/{record.pk}/files/", {"file": upload})
    bench.take(bench.take(record, "submit"), "return", "Wrong file.")
    [kept] = record.snapshot.content["attachments"]
    client.post(f"/records/{record.pk}/files/{kept['id']}/remove/")
    assert bench.take(record, "submit").snapshot.content["attachments"] == []
    response = client.get(f"/records/{record.pk}/files/{kept['id']}/")
    assert (response.content, response["Content-Type"]) == (
        b"a <script>",
        "application/octet-stream",
    )
    assert response["Content-Disposition"].startswith("attachment;")


def test_an_oversized_attachment_is_refused(bench):
    record = bench.record()
    upload = SimpleUploadedFile("big.pdf", bytes(20 * 1024 * 1024 + 1))
    page = bench.client("technician").post(
        f"/records/{record.pk}/files/", {"file": upload}, follow=True
    )
    assert "over the limit of 20 MB" in page.text
    assert not record.attachments.exists()


def test_each_role_finds_its_queue_at_home(bench):
    records = {state: bench.record(*WAYS[state]) for state in ("draft", "submitted", "checked")}
    for role, waiting in (
        ("technician", "draft"),
        ("reviewer", "submitted"),
        ("signatory", "checked"),
    ):
        page = bench.client(role).get("/").text
        assert [state for state, record in records.items() if record.number in page] == [waiting]


def test_the_observer_of_a_paper_record_does_not_approve_it(bench):
    record = bench.record(entries={"head:observer": f"观测员、{bench.signatory.name}"})
    review.attach(actor=bench.technician, record_id=record.pk, name="scan", content=b"x")
    bench.take(bench.take(record, "submit"), "check")
    with pytest.raises(PermissionDenied, match="You worked on this record"):
        bench.take(record, "approve")
