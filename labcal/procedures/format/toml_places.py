"""Finds where each key stands in a TOML text, which `tomllib` does not say."""

import re
import tomllib
from collections.abc import Iterator
from typing import NamedTuple

from labcal.procedures.format.exceptions import KeyPath

# A string need not be closed, so that any text is split in one pass.
_TOKEN = re.compile(
    "|".join(
        [
            r"#[^\n]*+",
            r'"""(?:[^"\\]++|\\.?|"(?!""))*+(?:"{3,5})?',
            r"'''(?:[^']++|'(?!''))*+(?:'{3,5})?",
            r'"(?:[^"\\\n]++|\\[^\n]?)*+"?',
            r"'[^'\n]*+'?",
            r"[\[\]{}=,.\n]",
            r"""[^ \t\r\n"'#\[\]{}=,.]++""",
        ]
    ),
    re.DOTALL,
)
_ENDS_A_VALUE = (",", "]", "}", "\n")


class Token(NamedTuple):
    text: str
    line: int
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def tokens(source: str) -> Iterator[Token]:
    """Strings, bare words, punctuation and ends of lines, of any text. Comments are left out."""
    line = 1
    for match in _TOKEN.finditer(source):
        if (text := match[0])[0] != "#":
            yield Token(text, line, match.start())
            line += text.count("\n")


class Places:
    """The line of every table, key and element of a text that is valid TOML."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._lines: dict[KeyPath, int] = {(): 1}
        self._spans: dict[KeyPath, tuple[int, int]] = {}
        self._lengths: dict[KeyPath, int] = {}  # of each array of tables, so far
        self._ahead = [*tokens(source + "\n")][::-1]
        table: KeyPath = ()
        while self._skip("\n"):
            if self._ahead[-1].text == "[":
                table = self._header()
            else:
                self._pair(table)

    def __contains__(self, path: KeyPath) -> bool:
        return path in self._lines

    def line(self, path: KeyPath) -> int:
        """For a key that the text lacks, the line of the nearest table around it."""
        while path not in self._lines:
            path = path[:-1]
        return self._lines[path]

    def replaced(self, path: KeyPath, value: str) -> str:
        """The text with one string or number written anew, and all else as it was."""
        start, end = self._spans[path]
        return self._source[:start] + value + self._source[end:]

    def _skip(self, *texts: str) -> bool:
        """Whether anything follows."""
        while self._ahead and self._ahead[-1].text in texts:
            self._ahead.pop()
        return bool(self._ahead)

    def _key(self) -> Iterator[str]:
        """The parts of a dotted key. It takes the = or ] after them too."""
        while (text := self._ahead.pop().text) not in ("=", "]"):
            if text != ".":
                yield tomllib.loads(f"key = {text}")["key"] if text[0] in "\"'" else text

    def _header(self) -> KeyPath:
        line, is_array = self._ahead.pop().line, self._ahead[-1].text == "["
        self._skip("[")
        path: KeyPath = ()
        for name in self._key():
            if path in self._lengths:
                path = (*path, self._lengths[path] - 1)
            self._lines.setdefault(path := (*path, name), line)
        self._skip("]")
        if is_array:
            self._lengths[path] = self._lengths.get(path, 0) + 1
            path = (*path, self._lengths[path] - 1)
        self._lines[path] = line
        return path

    def _pair(self, path: KeyPath) -> None:
        line = self._ahead[-1].line
        for name in self._key():
            self._lines.setdefault(path := (*path, name), line)
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        first = last = self._ahead.pop()
        self._lines.setdefault(path, first.line)
        if first.text not in ("[", "{"):
            while self._ahead[-1].text not in _ENDS_A_VALUE:
                last = self._ahead.pop()
            self._spans[path] = (first.start, last.end)
            return
        index = 0
        while self._skip("\n", ",") and self._ahead[-1].text not in ("]", "}"):
            if first.text == "{":
                self._pair(path)
            else:
                self._value((*path, index))
            index += 1
        self._ahead.pop()
