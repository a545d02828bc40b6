"""What kind of file some bytes begin. Their name plays no part."""

import json
import re
from enum import Enum, auto

HEAD_BYTES = 65_536


class FileKind(Enum):
    PROGRAM = auto()
    WEB_PAGE = auto()
    PDF = auto()
    IMAGE = auto()
    ZIP = auto()  # also docx, xlsx, OpenDocument and OFD
    OLE = auto()  # doc, xls, and any office file with a password
    TEXT = auto()
    OTHER = auto()


_SIGNATURES = {
    # DOS and Windows, ELF, Mach-O and Java, WebAssembly, Android, a Windows shortcut.
    FileKind.PROGRAM: rb"MZ.[\x00\x01](?=.{0,60}\x00\x00)|\x7fELF|\xfe\xed\xfa[\xce\xcf]"
    rb"|[\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba\xbe|\x00asm|dex\n0\d\d\x00|L\x00{3}\x01\x14\x02\x00",
    FileKind.PDF: rb"(?:\xef\xbb\xbf)?\s*%PDF",
    # JPEG, PNG, GIF, TIFF, BMP, WebP, HEIF and AVIF, JPEG 2000.
    FileKind.IMAGE: rb"\xff\xd8\xff|\x89PNG|GIF8[79]a|II[*+]\x00|MM\x00[*+]|BM.{12}[^\x00]\x00{3}"
    rb"|RIFF....WEBP|....ftyp(?:he[iv][cxms]|m[is]f1|avi[fs])|\x00{3}\x0cjP  ",
    FileKind.ZIP: rb"PK\x03\x04|PK\x05\x06",
    FileKind.OLE: rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
}
_SCRIPT = re.compile(r"#! ?/|<\?php|@echo off", re.IGNORECASE)
_PROLOGUE = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_WEB_ROOT = re.compile(r"<(?:!doctype\s+)?(?:html|svg)[\s/>]", re.IGNORECASE)
_WEB_TAG = re.compile(
    r"<(?:head|body|script|iframe|meta|title|style|link|table|div|img|object|embed|form|h1|p|a)"
    r"[\s/>]",
    re.IGNORECASE,
)
_WEB_NAMESPACE = re.compile(r"www\.w3\.org/(?:1999/xhtml|2000/svg)")


def as_text(head: bytes) -> str:
    """Good enough to find ASCII in, whichever encoding or code page it has."""
    return head.decode(json.detect_encoding(head), "replace")


def kind_of(head: bytes) -> FileKind:
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    text = as_text(head).lstrip("\ufeff \t\r\n")
    if _SCRIPT.match(text):
        return FileKind.PROGRAM
    if _is_web_page(text):
        return FileKind.WEB_PAGE
    return FileKind.OTHER if "\0" in text else FileKind.TEXT


def _is_web_page(text: str) -> bool:
    """An instrument's XML is none, though its root may be called “table”."""
    if not text.startswith("<"):
        return False
    root = _PROLOGUE.sub("", text, count=1)
    is_xml = text.startswith("<?xml")
    return bool(
        _WEB_ROOT.match(root)
        or _WEB_NAMESPACE.search(text)
        or (_WEB_TAG.match(root) and not is_xml)
    )
