"""All that one user can get from the pages and from the API, as text."""

import io
import zipfile
from collections import Counter, deque
from urllib.parse import parse_qsl, urljoin, urlsplit

from django.urls import Resolver404, resolve
from lxml import html

from tests.core.access.test_routes import PAGES
from tests.outside.api.calling import ROOT, document


def _text_of(content):
    if content.startswith(b"PK"):  # a workbook too
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "\n".join(name + _text_of(archive.read(name)) for name in archive.namelist())
    return content.decode(errors="replace")


def pages(client, *addresses, most=3, skipping=()):
    """These pages and what they link to, by address: `most` of each route and kind of query."""
    found, shapes, waiting = {}, Counter(), deque(addresses)
    while waiting:
        parts = urlsplit(address := waiting.popleft())
        try:
            route = resolve(parts.path).url_name
        except Resolver404:
            continue
        query = dict(parse_qsl(parts.query))
        shape = (route, query.get("export"), *sorted(query))
        is_enough = shapes[shape] >= most or route in skipping or "sort" in query
        if route not in PAGES or address in found or (is_enough and address not in addresses):
            continue
        shapes[shape] += 1
        response = client.get(address, follow=True)
        assert response.status_code == 200, address
        found[address] = _text_of(response.getvalue())
        if "html" in response["Content-Type"] and found[address].strip():
            links = html.fromstring(found[address]).xpath("//a/@href")
            waiting += (urljoin(address, link).partition("#")[0] for link in links)
    return found


def answers(caller):
    """Each list that this token opens, and all that can be got of each of its rows, by path."""
    described = document()["paths"].items()
    paths = [path.removeprefix(ROOT) for path, methods in described if "get" in methods]
    found = {}
    for path in (path for path in paths if "{id}" not in path):
        if (response := caller.send("GET", path)).status_code in (403, 404):
            continue
        assert response.status_code == 200, path
        found[path] = response
        for row in response.json().get("items", ()):
            for each in (each for each in paths if each.startswith(f"{path}/{{id}}")):
                own = each.format(id=row["id"])
                if (response := caller.send("GET", own)).status_code != 404:  # a report has no DCC
                    assert response.status_code == 200, own
                    found[own] = response
    return found
