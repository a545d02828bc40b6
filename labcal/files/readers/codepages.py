"""Finds the encoding of a text table."""

import codecs
import re
from contextlib import suppress

from labcal.compute.text import InputError, bad, excerpt
from labcal.files.readers.series_types import ask

CODE_PAGES = ("cp1252", "gb18030", "cp950", "cp1251", "cp1250")
_CHOICES = ("utf-8", "utf-16", "gbk", "big5", "cp1250", "cp1251", "cp1252")
_WIDER = {"gbk": "gb18030", "gb2312": "gb18030", "big5": "cp950", "iso8859-1": "cp1252"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What a table is likely to hold, and a wrong code page is unlikely to produce.
_TELLING = re.compile(
    "日期|时间|時間|[测測][站项項]|站点|浓度|濃度|[监監][测測]|[编編][号號]|名[称稱]|[数數]值|二氧化"
    "|дата|время|měř|dusič|stęż|pył|мк?г/м|[µμ]g/m|°c|℃|[０-９]{2}",
    re.IGNORECASE,
)
_SAMPLE_BYTES = 200_000


def to_utf8(content: bytes, encoding: str = "") -> tuple[bytes, str, bool]:
    """The same text in UTF-8, the encoding that it was in, and whether that is a guess."""
    name = next((name for mark, name in _MARKS if content.startswith(mark)), "")
    name = name or (_named(encoding) if encoding else _unmarked_utf16(content))
    guessed = False
    if not name:
        guessed = not _is_utf8(content)
        if guessed and _nearly_utf8(content):
            content = content.decode(errors="replace").encode()
        name = "utf-8" if _is_utf8(content) else _code_page(content)
    if name != "utf-8" or not content.isascii():
        try:
            content = content.decode(name).lstrip("\ufeff").encode()
        except UnicodeError as error:
            raise _undecodable(content, name, error) from error
    content = content.rstrip(b"\0\x1a")
    if b"\0" in content:
        raise bad(
            "Row {row} has a zero byte, so this is neither a text table nor a workbook. Save it as "
            "CSV or xlsx.",
            "第 {row} 行含有空字节，该文件既不是文本表格，也不是工作簿。请另存为 CSV 或 xlsx。",
            row=content.count(b"\n", 0, content.index(0)) + 1,
        )
    return content, name, guessed


def _named(encoding: str) -> str:
    try:
        name = codecs.lookup(encoding.strip()).name
        "a".encode(name)  # refuses codecs that are not for text
    except (LookupError, ValueError) as error:
        raise ask(
            "encoding",
            _CHOICES,
            "“{name}” is not an encoding. Give one such as --encoding gbk.",
            "“{name}”不是已知的编码。请指定编码，例如 --encoding gbk。",
            name=excerpt(encoding),
        ) from error
    return _WIDER.get(name, name)


def _undecodable(content: bytes, name: str, error: UnicodeError) -> InputError:
    return ask(
        "encoding",
        _CHOICES,
        "Row {row}: This is not text in {name}. Give the encoding, as in --encoding cp1251.",
        "第 {row} 行：不是 {name} 编码的文本。请指定编码，例如 --encoding gbk。",
        row=content.count(b"\n", 0, getattr(error, "start", 0)) + 1,
        name=name,
    )


def _unmarked_utf16(content: bytes) -> str:
    head = content[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 5 or min(even, odd) > len(head) / 10:
        return ""
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeError:
        return False


def _nearly_utf8(content: bytes) -> bool:
    """One stray byte does not make a code page of the rest."""
    text = content[:_SAMPLE_BYTES].decode(errors="replace")
    return len(re.findall(r"[^\0-\x7f]", text)) > 5 * max(1, text.count("\ufffd"))


def _code_page(content: bytes) -> str:
    found = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, found.start() if found else 0) + 1
    part = content[start : start + _SAMPLE_BYTES]
    # These bytes are never the second of a Chinese character.
    cells = re.split(rb"[,;\t\r\n]", part)[: -1 if len(part) == _SAMPLE_BYTES else None]
    sample = b" ".join([cell for cell in dict.fromkeys(cells) if not cell.isascii()][:300])
    scores = {}
    for name in CODE_PAGES:
        with suppress(UnicodeError):
            text = sample.decode(name)
            scores[name] = _plausible_bytes(text, name) + 6 * len(_TELLING.findall(text))
    return max(scores, key=lambda name: scores[name], default="utf-8")


def _plausible_bytes(text: str, name: str) -> float:
    """How many of the bytes beyond ASCII read as ordinary writing."""
    if name in ("gb18030", "cp950"):
        low, high = (b"\xb0\xa1", b"\xd7\xf9") if name == "gb18030" else (b"\xa4\x40", b"\xc6\x7e")
        pairs = [c.encode(name) for c in re.findall(r"[^\0-\x7f](?![a-z])|μ", text)]
        usual = [p for p in pairs if len(p) == 2 and (name == "cp950" or p[1] > 0xA0)]
        return sum(1.9 for p in usual if low <= p <= high or p[0] in b"\xa1\xa3\xa6")
    if name == "cp1251":
        words = re.findall(r"\b(?:[А-ЯЁ]?[а-яё]{2,}|[А-ЯЁ]{2,})\b", text)
        return sum(len(word) for word in words if re.search("(?i)[аеиоуыэюя]", word))
    words = [word for word in re.findall(r"[^\W\d_]+", text) if re.search("[A-Za-z]", word)]
    letters = sum(c > "~" and c.isalpha() for word in words for c in word)
    return letters + len(re.findall("[mM][²³]|[°–—±]", text))
