"""Turns a file into text, whichever program saved it."""

import codecs
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from labcal.compute.text import InputError, bad, excerpt
from labcal.files.readers.mapping import ask

MAX_BYTES = 1_000_000
_T = TypeVar("_T")
_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# cp1250 is not among them, since it would be taken for cp1252, and spoil µg/m³.
_DETECTED = (*_UNICODE, "gb18030", "big5", "cp1251", "cp1252", "cp932", "cp949")
ENCODINGS = ("utf-8", "utf-16", "gb18030", "big5", "cp932", "cp949", "cp1250", "cp1251", "cp1252")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise bad(
            "The file cannot be read: {cause}. Check the path.",
            "无法读取文件：{cause}。请检查路径。",
            cause=error.strerror,
        ) from error
    return _within_limit(content, limit)


def _within_limit(content: bytes, limit: int = MAX_BYTES) -> bytes:
    if len(content) > limit:
        raise bad("The file is over the limit of {n} bytes.", "文件超过 {n} 字节的上限。", n=limit)
    return content


def to_utf8(content: bytes, encoding: str = "") -> tuple[bytes, str]:
    """The same text in UTF-8, and the encoding that it was in."""
    name = encoding.strip() or _detected(content, _DETECTED)
    try:
        name = codecs.lookup(name).name
        text = content.decode(name).encode() if name not in ("ascii", "utf-8") else content
        if text is content and not content.isascii():
            content.decode(name)  # only to find a fault, with no second copy of a long file
    except UnicodeError as error:
        raise ask(
            "encoding",
            ENCODINGS,
            "Row {row}: This is not text in {name}, so the file is in another encoding, or is "
            "neither a text table nor a workbook. Give the encoding, as in --encoding cp1251.",
            "第 {row} 行：不是 {name} 编码的文本。该文件采用其他编码，或既不是文本表格，"
            "也不是工作簿。请指定编码，例如 --encoding gbk。",
            row=content.count(b"\n", 0, getattr(error, "start", 0)) + 1,
            name=name,
        ) from error
    except (LookupError, ValueError) as error:
        raise ask(
            "encoding",
            ENCODINGS,
            "“{name}” is not an encoding. Give one such as --encoding gbk.",
            "“{name}”不是已知的编码。请指定编码，例如 --encoding gbk。",
            name=excerpt(encoding),
        ) from error
    text = text.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if b"\0" in text:
        raise bad(
            "Row {row} has a zero byte, so this is neither a text table nor a workbook. Save it as "
            "CSV or xlsx.",
            "第 {row} 行含有空字节，该文件既不是文本表格，也不是工作簿。请另存为 CSV 或 xlsx。",
            row=text.count(b"\n", 0, text.index(0)) + 1,
        )
    return text, "utf-8" if name in ("ascii", "utf-8-sig") else name


def _detected(content: bytes, among: tuple[str, ...]) -> str:
    import chardet

    # All of it is looked at, since the first letter beyond ASCII may come late.
    found = chardet.detect(
        content,
        max_bytes=len(content) + 1,
        include_encodings=among,
        compat_names=False,
        no_match_encoding=None,
    )
    return found["encoding"] or "utf-8"  # decoding then finds the byte that is no text


def _decoded(content: bytes, among: tuple[str, ...]) -> tuple[str, str]:
    with suppress(UnicodeError):
        if "\0" not in (text := content.decode(name := _detected(content, among))):
            return text.lstrip("\ufeff"), name
    raise bad(
        "This is not a text file in UTF-8 or UTF-16. Save it as UTF-8.",
        "该文件不是 UTF-8 或 UTF-16 编码的文本文件，请另存为 UTF-8。",
    )


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path))


def decode_text(content: bytes) -> str:
    """Prose has no check that could tell one code page from another, so none is guessed."""
    return with_plain_newlines(_decoded(_within_limit(content), _UNICODE)[0])


def with_plain_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path, interpret: Callable[[Any], _T]) -> _T:
    """Hands the file's JSON to `interpret`, with each number as the text that was written."""
    text, name = _decoded(read_bytes(path), _DETECTED)
    try:
        return interpret(_parse(text))
    except InputError as error:
        if name in _UNICODE:
            raise
        raise bad(
            "{fault} The file was read as {name}. If its text is garbled, save it as UTF-8.",
            "{fault}文件已按 {name} 读取。如为乱码，请另存为 UTF-8。",
            fault=error.text,
            name=name,
        ) from error


def _parse(text: str) -> Any:
    if not text.strip():
        raise bad("The file is empty.", "文件为空。")
    try:
        return json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object
        )
    except json.JSONDecodeError as error:
        raise bad(
            "line {line}, column {column}: This is not valid JSON ({cause}) at “{near}”. Check "
            "for a stray comma, a comment, or curly or full-width punctuation.",
            "第 {line} 行第 {column} 列：“{near}”处不是有效的 JSON（{cause}）。"
            "请检查多余的逗号、注释或全角标点。",
            line=error.lineno,
            column=error.colno,
            cause=error.msg,
            near=excerpt(text[error.pos :], 20),
        ) from error
    except RecursionError as error:
        raise bad(
            "The file is nested too deeply to be a record.", "文件嵌套过深，不是记录。"
        ) from error


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise bad(
                "The key “{key}” is given twice in one object. Remove one.",
                "同一对象中的键“{key}”出现了两次，请删除其一。",
                key=excerpt(key),
            )
        result[key] = value
    return result
