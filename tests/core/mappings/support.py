"""Files that labcal must ask about, and a user who answers on the page."""

from datetime import datetime, timedelta
from html.parser import HTMLParser

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

ROLES = ("customer", "name", "manufacturer", "designation", "serial")


def ledger(*serials, above=""):
    """In Finnish."""
    rows = "".join(f"Esimerkki Oy;Painemittari;Mittaritehdas;PM-1;{s};Hylly 4\n" for s in serials)
    return f"{above}Asiakas;Laite;Valmistaja;Malli;Sarjanumero;Sijainti\n{rows}".encode()


def station_file(month, also=""):
    """Two days at 10 and 30 by turns, but for four hours at 40 that are marked “hyl”."""
    lines = ["Aika;NO2 (µg/m³);Tila" + f";{also}" * bool(also)]
    for hour in range(48):
        value, mark = (40, "hyl") if 6 <= hour < 10 else (10 + hour % 2 * 20, "hyv")
        stamp = datetime(2026, month, 1) + timedelta(hours=hour)
        lines.append(f"{stamp:%Y-%m-%d %H:%M};{value};{mark}" + f";{hour % 7 + 2}" * bool(also))
    return "\n".join(lines).encode()


class _Controls(HTMLParser):
    """What a browser would send of the page as it stands."""

    def __init__(self, html):
        super().__init__()
        self.sent, self._select = {}, None
        self.feed(html[html.index('<form id="mapping"') :])

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        if tag == "select":
            self._select = own["name"]
        elif tag == "option" and "selected" in own:
            self.sent[self._select] = own["value"]
        elif tag == "input" and (own.get("type") != "radio" or "checked" in own):
            self.sent[own["name"]] = own["value"]


def controls(page):
    return _Controls(page.text).sent


def answer(page, roles=(), **changes):
    chosen = {f"role-{index}": role for index, role in dict(enumerate(roles)).items() if role}
    sent = controls(page) | chosen | changes
    return page.client.post(page.request["PATH_INFO"], sent, follow=True)


def route(page):
    return page.resolver_match.url_name


def upload_ledger(client, content, kind="instruments"):
    file = SimpleUploadedFile("ledger.csv", content)
    return client.post(f"{reverse('import_start')}?kind={kind}", {"file": file}, follow=True)


def confirm(page):
    upload = page.context["upload"]
    address = reverse("import_confirm", args=[upload.pk])
    return page.client.post(address, {"digest": upload.digest}, follow=True)
