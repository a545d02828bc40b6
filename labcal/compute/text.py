"""Text in both languages, and the error that carries it.

Messages of the packages that have no Django are written in both languages where they arise,
because a snapshot keeps both and a certificate may print both.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice


@dataclass(frozen=True, slots=True)
class Text:
    en: str
    zh: str

    __pydantic_config__ = {"extra": "forbid"}

    @classmethod
    def plain(cls, text: str) -> "Text":
        """Text that reads the same in both languages, such as a number or a name."""
        return cls(text, text)

    @classmethod
    def either(cls, *, en: str, zh: str) -> "Text":
        """A name that may have been given in one language only."""
        return cls(en or zh, zh or en)

    @classmethod
    def of(cls, value: "Text | Mapping[str, str] | str") -> "Text":
        if isinstance(value, Text):
            return value
        return cls.plain(value) if isinstance(value, str) else cls(value["en"], value["zh"])

    def format(self, **values: object) -> "Text":
        en = {name: v.en if isinstance(v, Text) else v for name, v in values.items()}
        zh = {name: v.zh if isinstance(v, Text) else v for name, v in values.items()}
        return Text(self.en.format_map(en), self.zh.format_map(zh))

    def join(self, parts: "Iterable[Text]") -> "Text":
        parts = list(parts)
        return Text(self.en.join(p.en for p in parts), self.zh.join(p.zh for p in parts))

    def at(self, place: "Text | str") -> "Text":
        """This message, led by the place that it is about."""
        place = Text.of(place)
        return Text(f"{place.en}: {self.en}", f"{place.zh}：{self.zh}")

    def say(self, language: str | None) -> str:
        return self.zh if language and language.startswith("zh") else self.en

    def as_json(self) -> dict[str, str]:
        return {"en": self.en, "zh": self.zh}


BLANK = Text("", "")
COMMA = Text(", ", "，")
SEMICOLON = Text("; ", "；")


def excerpt(text: str, length: int = 40) -> str:
    """A user's text, on one line and short enough to quote in a message."""
    line = "".join(c if c.isprintable() else " " for c in text[:length])
    return line + "…" if len(text) > length else line


def first_few(names: Iterable[str], most: int) -> list[str]:
    """For a list in a message. An ellipsis stands for any beyond `most`."""
    found = list(islice(names, most + 1))
    return [*found[:most], "…"] if len(found) > most else found


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the fix."""

    def __init__(self, text: Text) -> None:
        super().__init__(text.en)
        self.text = text

    def at(self, place: Text | str) -> "InputError":
        return InputError(self.text.at(place))


def bad(en: str, zh: str, /, **values: object) -> InputError:
    return InputError(Text(en, zh).format(**values))
