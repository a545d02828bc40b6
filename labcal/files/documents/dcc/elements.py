"""The small elements that every part of a DCC is built from."""

import re
from collections.abc import Mapping

from lxml import etree

from labcal.compute.text import Text

NAMESPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_DCC, _SI = (f"{{{address}}}" for address in NAMESPACES.values())
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Element = etree._Element
Words = Text | Mapping[str, str] | str


def add(parent: Element, name: str, value: str | None = None, kind: str = "") -> Element:
    """`kind` is the refType, by which a program finds the element."""
    tag = _SI + name[3:] if name.startswith("si:") else _DCC + name
    element = etree.SubElement(parent, tag)
    if value is not None:
        element.text = _NOT_IN_XML.sub("\ufffd", value)
    if kind:
        element.set("refType", kind)
    return element


def add_given(parent: Element, name: str, value: str | None) -> None:
    """The schema refuses an empty value, and space around one."""
    if value and value.strip():
        add(parent, name, value.strip())


def add_words(parent: Element, name: str, *paragraphs: Words) -> Element:
    """What reads the same in both languages, such as typed text, is given once and names none."""
    element = add(parent, name)
    for text in map(Text.of, paragraphs):
        if text.en == text.zh:
            add(element, "content", text.en)
        else:
            add(element, "content", text.zh).set("lang", "zh")
            add(element, "content", text.en).set("lang", "en")
    return element


def add_named(parent: Element, name: str, label: Words, kind: str = "") -> Element:
    element = add(parent, name, kind=kind)
    add_words(element, "name", label)
    return element


def add_identification(
    parent: Element, issuer: str, value: str, label: Text, kind: str = ""
) -> None:
    element = add(parent, "identification", kind=kind)
    add(element, "issuer", issuer)
    add(element, "value", value.strip() or "/")
    add_words(element, "name", label)
