"""Calls the API as a program would, and holds every answer to the OpenAPI document."""

import json
import re
from functools import cache

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from jsonschema import Draft202012Validator

from labcal.outside.api import tokens
from labcal.outside.api.v1.root import document_text
from tests.support import FIXTURES, example

ROOT = "/api/v1"


@cache
def document():
    return json.loads(document_text())


def secret_of(user):
    return tokens.make(actor=user, user=user, name="Bench")[1]


def _require_described(method, path, response):
    described = document()
    template = re.sub(r"/\d+", "/{id}", path.partition("?")[0])
    answer = {"$ref": "#/components/responses/404"}
    if operation := described["paths"].get(template, {}).get(method.lower()):
        answer = operation["responses"][str(response.status_code)]
    if "$ref" in answer:
        answer = described["components"]["responses"][answer["$ref"].rpartition("/")[2]]
    media_type = response["Content-Type"].partition(";")[0]
    schema = answer["content"][media_type]["schema"]
    if media_type == "application/json":
        Draft202012Validator(schema | {"components": described["components"]}).validate(
            response.json()
        )


class Caller:
    def __init__(self, user):
        self.secret = secret_of(user)
        self.client = Client(
            enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.secret}"}
        )

    def send(self, method, path, body=None, *, form=None, **headers):
        """`body` is sent as it is if it is text or bytes."""
        path = path if path.startswith("/api") else ROOT + path
        if form is not None:
            response = self.client.post(path, form, headers=headers)
        else:
            data = body if isinstance(body, str | bytes) else json.dumps(body)
            data = "" if body is None else data
            response = self.client.generic(method, path, data, "application/json", headers=headers)
        _require_described(method, path, response)
        return response

    def ok(self, method, path, body=None, **more):
        response = self.send(method, path, body, **more)
        assert response.status_code in (200, 201), response.json()
        return response.json()

    def get(self, path):
        return self.ok("GET", path)

    def ids(self, path):
        return [item["id"] for item in self.get(path)["items"]]

    def refused(self, method, path, body=None, *, status=422, **more):
        """Each field's message."""
        response = self.send(method, path, body, **more)
        assert response.status_code == status, response.json()
        return {each["field"]: each["message"] for each in response.json()["errors"]}


def upload(name="average-january.csv", content=None):
    return SimpleUploadedFile(name, (FIXTURES / name).read_bytes() if content is None else content)


def whole_record(bench, name="fluoride-annexes", header="header"):
    """All that a record needs, with the standards chosen once for all of it."""
    entries = {
        key: bench.standards[text].pk if key.startswith("role:") else text
        for key, text in bench.description[header].items()
    }
    stated = example(name)
    entries |= {f"check:{key}": text for key, text in stated.get("checks", {}).items()}
    entries |= {"head:variant": stated["variant"]} if "variant" in stated else {}
    measurements = [
        {key: value for key, value in each.items() if key not in ("standard", "auxiliary")}
        for each in stated["measurements"]
    ]
    return {"entries": entries, "measurements": measurements}
