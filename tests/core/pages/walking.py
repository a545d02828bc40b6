"""Walks through labcal's pages and forms, typing marked text wherever text can be typed."""

from collections import Counter, deque
from urllib.parse import parse_qs, urljoin, urlsplit

from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.urls import Resolver404, resolve

from tests.conftest import PASSWORD
from tests.core.access.test_routes import PAGES

_TEXT_TYPES = ("text", "search", "email", "url", "tel")
_EMAIL = "=a'+&{b}@example.org"
# Pages of one route differ by the kind and state of what they show.
_MOST_OF_A_ROUTE = 5


def text_fields(form):
    return [
        field
        for field in form.xpath(".//textarea[@name] | .//input[@name]")
        if field.get("type", "text") in _TEXT_TYPES
        and not {"disabled", "readonly"} & set(field.attrib)
        and "__prefix__" not in field.name
    ]


def as_it_stands(form):
    values = {field.name: PASSWORD for field in form.xpath(".//input[@name='password']")}
    for name, value in form.form_values():
        if name != "password":
            values.setdefault(name, []).append(value.removeprefix("\n"))
    return values


class Walker:
    def __init__(self, texts):
        self.texts = texts
        self.routes, self._shapes = set(), Counter()
        self.filled = set()  # the fields that took free text
        self._fetched, self._tried = set(), set()

    def read(self, response):
        return self.texts.in_response(response.resolver_match.url_name, response)

    def _candidates(self, route, field):
        longest = int(field.get("maxlength", 0))
        found = self.texts.new(f"{route}.{field.name}", longest, field.tag == "textarea")
        if field.get("type") == "email":
            return [*found[:1], _EMAIL]
        # Some fields are patterns, which must keep what they hold.
        return [*found, *(text + field.value for text in found[-1:] if field.value)]

    def _form(self, client, address):
        forms = self.read(client.get(address)).forms
        return max(forms, key=lambda each: (not each.action, len(text_fields(each))))

    def fill_in(self, client, address):
        """Saves marked text in each field of this page's form that will take it."""
        route, form = resolve(address).url_name, self._form(client, address)
        offers = {field.name: self._candidates(route, field) for field in text_fields(form)}
        groups = [list(offers)]
        while groups:
            names = groups.pop()
            if not (typed := {name: offers[name][0] for name in names if offers[name]}):
                continue
            response = client.post(address, as_it_stands(form) | typed)
            if response.status_code == 302:
                self.filled |= {f"{route}.{name}" for name in typed if typed[name] != _EMAIL}
                form = self._form(client, address)
                continue
            marked = self.read(response).xpath("//*[@aria-invalid='true']/@name")
            if refused := (typed.keys() & set(marked) if len(typed) > 1 else typed):
                offers |= {name: offers[name][1:] for name in refused}
                groups.append(names)
            else:
                groups += [[*typed][::2], [*typed][1::2]]

    def _try(self, client, address, form):
        """Sends a form with marked text in all its fields, and then undoes what that did."""
        target = urljoin(address, form.action or "")
        fields, route = text_fields(form), resolve(urlsplit(target).path).url_name
        uploads = form.xpath(".//input[@type='file']/@name")
        key = (route, *(field.name for field in fields))
        if key in self._tried or not (fields or uploads):
            return
        self._tried.add(key)
        data = as_it_stands(form)
        for field in fields:
            data[field.name] = (self._candidates(route, field) or [""])[0]
        for name in uploads:
            data[name] = SimpleUploadedFile("=<zq>\"'.txt", b"<0.5")
        send = client.post if form.method == "POST" else client.get
        with transaction.atomic():
            self.read(send(target, data, follow=True))
            transaction.set_rollback(True)

    def walk(self, client, *addresses):
        """Reads these pages and all that they lead to, and tries each form on the way."""
        waiting, starts = deque(addresses), set(addresses)
        while waiting:
            parts = urlsplit(address := waiting.popleft())
            try:
                route = resolve(parts.path).url_name
            except Resolver404:
                continue
            query = parse_qs(parts.query)
            shape = (route, *sorted(query), *query.get("export", ()))
            most = 1 if parts.query else _MOST_OF_A_ROUTE
            is_enough = address in self._fetched or self._shapes[shape] >= most
            if route not in PAGES or (is_enough and address not in starts):
                continue
            starts.discard(address)
            self._fetched.add(address)
            self._shapes[shape] += 1
            response = client.get(address, follow=True)
            if response.resolver_match.url_name != "login" or route == "login":
                self.routes.add(route)
            if (page := self.read(response)) is not None:
                links = (urljoin(address, link) for link in page.xpath("//a/@href"))
                waiting += (link.partition("#")[0] for link in links if "sort=" not in link)
                for form in page.forms:
                    self._try(client, address, form)
