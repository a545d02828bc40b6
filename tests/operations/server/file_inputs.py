from urllib.parse import urljoin, urlsplit

from django.urls import resolve
from lxml import html

from labcal.config.routes import UPLOAD_MB


def require_room_for_files(response, address):
    """Each file input states its limit, and its form's route takes all its files at once."""
    if response.streaming or b'type="file"' not in response.content:
        return
    for form in html.fromstring(response.content).forms:
        if inputs := form.xpath(".//input[@type='file']"):
            route = resolve(urlsplit(urljoin(address, form.get("action", ""))).path).url_name
            stated = sum(int(each.attrib["data-largest"]) for each in inputs)
            assert stated == UPLOAD_MB.get(route, 0) * 2**20, route
