"""Reads a small text file, whichever editor saved it."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from labcal.compute.text import InputError, bad, excerpt

MAX_BYTES = 1_000_000
_T = TypeVar("_T")
_CODE_PAGES = ("gb18030", "cp1252", "cp950")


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


def _decodings(content: bytes, code_pages: tuple[str, ...]) -> Iterator[str]:
    """The text in the Unicode encoding that the bytes show, or else in each code page."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeError:
        for encoding in code_pages:
            try:
                yield content.decode(encoding)
            except UnicodeError:
                continue
    else:
        yield text.lstrip("\ufeff")


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path))


def decode_text(content: bytes) -> str:
    """Prose has no check that could tell one code page from another, so none is guessed."""
    for text in _decodings(_within_limit(content), ()):
        if "\0" not in text:
            return with_plain_newlines(text)
    raise bad(
        "This is not a text file in UTF-8 or UTF-16. Save it as UTF-8.",
        "该文件不是 UTF-8 或 UTF-16 编码的文本文件，请另存为 UTF-8。",
    )


def with_plain_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path, interpret: Callable[[Any], _T]) -> _T:
    """Hands the file's JSON to `interpret`, with each number as the text that was written.

    A file in a legacy code page does not say which. Each is tried until `interpret` accepts one:
    read in the wrong one, `°C` is no unit and a full-width digit no number.
    """
    failures = []
    for text in _decodings(read_bytes(path), _CODE_PAGES):
        try:
            return interpret(_parse(text))
        except InputError as error:
            failures.append(error)
    # The message with the least garbled text is the one from the right code page.
    raise min(
        failures, key=lambda error: sum(c > "~" for c in error.text.en), default=_undecodable()
    )


def _undecodable() -> InputError:
    return bad(
        "The file's encoding is not known. Save it as UTF-8.", "无法识别文件编码，请另存为 UTF-8。"
    )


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
