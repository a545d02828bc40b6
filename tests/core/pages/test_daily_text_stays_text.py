"""Marked text in orders, requests, checks, authorisations, tokens and imports stays text."""

import csv
import io

import pytest
from django.urls import reverse

from labcal.core.accounts.models import User
from labcal.core.mail.delivery import send_owed
from labcal.core.pages.exports import FORMATS
from labcal.desk.due.reminders import send_due
from labcal.desk.importing import uploads
from labcal.desk.orders.models import CalibrationRequest, Order
from labcal.quality.checks.models import CheckPlan
from labcal.registers.authorisations.models import Authorisation
from labcal.registers.instruments.models import Instrument
from labcal.registers.methods.models import Method
from labcal.registers.standards.models import ReferenceStandard
from tests.conftest import ISSUED, PASSWORD
from tests.core.pages.story import Story
from tests.desk.importing.support import workbook
from tests.desk.orders.desk import Page, ask, begin, day, measure, take_in
from tests.outside.api.calling import Caller
from tests.quality.checks.making import failed


class Day(Story):
    """All is typed in the pages' own forms. A place is named by its route and its field."""

    def typed(self, route, *names):
        return {name: self.texts.new(f"{route}.{name}")[-1] for name in names}

    def send(self, role, route, row=None, *names, **values):
        address = reverse(route, args=[row.pk] if row else [])
        data = self.typed(route, *names) | values
        self.walker.read(self.bench.client(role).post(address, data, follow=True))

    def read(self, role, *addresses):
        client = self.bench.client(role)
        for address in addresses:
            response = client.get(address)
            assert response.status_code == 200, address
            self.walker.read(response)

    def read_lists(self, role, *routes):
        for route in routes:
            self.read(role, reverse(route), *(reverse(route, query={"export": e}) for e in FORMATS))

    def bring_in(self, kind, name, content):
        """Not through the form, where Django keeps only what follows a name's last backslash."""
        upload = uploads.begin(
            actor=self.bench.technician, kind=kind, name=name, file=io.BytesIO(content)
        )
        self.read("technician", upload.get_absolute_url())
        self.read("technician", reverse("import_mapping", args=[upload.pk]))
        upload.refresh_from_db()
        assert upload.state == "previewed", upload.outcome["en"]
        self.send("technician", "import_confirm", upload, digest=upload.digest)

    def imports(self):
        """A workbook's cells begin with a sign too, but as text and not as formulas."""
        headings = ("customer", "address", "instrument", "manufacturer", "model", "serial", "notes")
        row = self.typed("import", *headings) | {"procedure": "fluoride-sampler"}
        csv.writer(file := io.StringIO()).writerows([row, row.values()])
        self.bring_in(
            "instruments", self.texts.new("import.file")[-1] + ".csv", file.getvalue().encode()
        )
        row = self.typed("import", "standard", "certificate number", "issued by")
        row = {name: f"A{text}" for name, text in row.items()}
        row |= {"range": "(0~50)℃", "accuracy": "±0.5℃", "valid until": str(day(10))}
        self.bring_in("standards", "a.xlsx", workbook([list(row), list(row.values())]))
        sampler = self.bench.instruments["imported"] = Instrument.objects.latest("pk")
        User.objects.filter(username="customer").update(customer=sampler.customer)
        self.bench.users["customer"].refresh_from_db()
        self.read("technician", sampler.get_absolute_url())

    def requests(self):
        names = ("contact", "phone", "message", "d0-description", "d0-serial")
        self.send("customer", "portal_request_new", None, *names, action="send")
        asked = CalibrationRequest.objects.get()
        self.read("technician", reverse("order_new", query={"request": asked.pk}))
        self.send("technician", "request_decline", asked, "reason")
        self.read("customer", reverse("portal_request", args=[asked.pk]))

    def orders(self):
        bench = self.bench
        asked = ask(bench, "imported")
        page = Page(bench.client("technician"), reverse("order_new", query={"request": asked.pk}))
        names = ("contact", "phone", "remarks", "notes", "g0-r0-condition", "g0-r0-accessories")
        page.press(
            "save",
            **self.typed("order_new", *names),
            **{"g0-interval_months": "1"},
            received_on=day(-9),
        )
        self.walker.read(page.response)
        order = Order.objects.get()
        record = begin(bench, order)
        bench.type(record, {"head:calibrated_on": str(day(-7))})
        self.read("technician", record.get_absolute_url())
        measure(bench, record, *ISSUED)
        labels = {"order": order.pk, "stock": "roll-60x40", "language": "en"}
        self.read("technician", reverse("labels", query=labels))
        assert self.texts.seen.pop("pdf") == {"import.serial", "import.model"}

        page = Page(bench.client("technician"), reverse("order_add", args=[order.pk]))
        page.press("add", **self.typed("order_add", "serials"))
        model = bench.instruments["imported"].model_id
        page.press("add", g0__model=model)
        page.press("save", **self.typed("order_add", "g0-r0-asset_number"))
        first, *_, last = order.lines.all()
        assert first != last, page.text
        back = {"lines": [line.pk for line in order.lines.all()], "on": day()}
        self.send("technician", "order_return", order, "to", "reason", **back)
        self.send("technician", "order_line_undo", last, "reason")
        self.send("technician", "order_return", order, "to", "reason", **back | {"lines": last.pk})

        mistaken = take_in(bench, "DEMO-A001", "DEMO-A002")
        self.send("technician", "order_line_take_off", mistaken.lines.first(), "reason")
        self.send("technician", "order_cancel", mistaken, "reason")
        self.read(
            "technician",
            *(
                reverse("order_pdf", args=[o.pk], query={"language": "en"})
                for o in (order, mistaken)
            ),
        )
        self.read("customer", reverse("portal_order", args=[order.pk]))

    def checks(self):
        terms = {"unit": "°C", "reference": "20", "criterion": "tolerance", "tolerance": "0.2"}
        terms |= {"standard": ReferenceStandard.objects.latest("pk").pk, "interval_days": 1}
        page = Page(self.bench.client("technician"), reverse("check_new"))
        page.press(**self.typed("check_new", "title", "against", "instructions"), **terms)
        plan = CheckPlan.objects.get()
        page = Page(self.bench.client("technician"), reverse("check_record", args=[plan.pk]))
        readings = {f"reading_{place}": f"20.0{place}" for place in (1, 2, 3)}
        page.press(**self.typed("check_record", "notes"), **readings)
        self.send("technician", "check_void", plan.checks.get(), "reason")
        suspension = failed(self.bench, plan)
        self.send("manager", "suspension_lift", suspension, "explanation", grounds="mistaken")
        address = plan.get_absolute_url()
        self.read("technician", address, *(f"{address}?export={ending}" for ending in FORMATS))

    def authorisations(self):
        page = Page(self.bench.client("manager"), reverse("authorisation_new"))
        terms = {"technician": self.bench.technician.pk, "procedures": Method.objects.first().pk}
        terms |= {"starts_on": day(), "ends_on": day(9)}
        self.walker.read(page.press(**self.typed("authorisation_new", "basis"), **terms).response)
        self.send("manager", "authorisation_end", Authorisation.objects.get(), "reason")

    def tokens(self):
        self.send("technician", "own_tokens", None, "name", password=PASSWORD)
        Caller(self.bench.technician).ok("POST", "/customers", self.typed("api", "name", "address"))


@pytest.fixture
def in_view(bench):
    for name in ("manager", "customer"):
        User.objects.filter(username=name).update(email=f"{name}@example.org")


def test_a_days_text_stays_text(bench, smtp, short_pdf, in_view):
    story = Day(bench)
    texts = story.texts
    for part in (Day.imports, Day.requests, Day.orders, Day.checks, Day.authorisations, Day.tokens):
        part(story)
    assert send_due() == 2
    send_owed()
    story.read_the_mail(smtp)
    story.call_the_api("technician", "customer")
    story.read_lists(
        "manager",
        *("customer_list", "model_list", "instrument_list", "standard_list", "order_list"),
        *("request_list", "check_list", "due_standards", "due_instruments", "token_list"),
        "authorisation_list",
    )
    story.read_lists("customer", "portal_instruments", "portal_orders", "portal_requests")
    for role in ("technician", "manager"):
        story.read(role, reverse("home"), reverse("find", query={"find": "zq"}))

    def places(*starts):
        return {place for place in texts.places if place.startswith(starts)}

    assert sorted(texts.faults) == []
    assert set(texts.places) - texts.seen["page"] == set()
    printed = places("order_new", "order_return", "order_cancel", "order_add")
    printed |= {f"import.{name}" for name in ("customer", "address", "model", "serial")}
    assert printed - texts.seen["pdf"] == {"order_new.notes"}  # which are internal
    registered = places("import", "api") - {"import.file"}
    assert registered - texts.seen["api"] == set()
    exported = registered | places("own_tokens", "authorisation", "check_record", "check_void")
    exported |= {"check_new.title"}
    assert exported - texts.seen["workbook"] == exported - texts.seen["spreadsheet"] == set()
    reminded = {"import.serial", "import.standard", "import.certificate number", "check_new.title"}
    assert reminded <= texts.seen["mail"]
