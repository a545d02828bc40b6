"""The fonts that documents are set in, and the characters that they can print."""

import os
import unicodedata
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import font_roboto
import pylopdf_fonts_zh_cn

from labcal.compute.text import InputError, bad

# A Kangxi radical shares its glyph with a character, and would stand in for it in copied text.
# Only these are mapped: NFKC on everything would damage ℃ and exponents.
_RADICALS = {code: unicodedata.normalize("NFKC", chr(code)) for code in range(0x2F00, 0x2FD6)}
_LAYOUT = frozenset(map(ord, "\n\r\t"))


@dataclass(frozen=True, slots=True)
class Face:
    family: str
    path: Path
    weight: int = 400
    style: str = "normal"


@cache
def faces() -> tuple[Face, ...]:
    """Roboto has the exponents and subscripts that Noto SC lacks; the lab's own fonts come last."""
    latin = Path(font_roboto.font_directory)
    extra = filter(None, os.environ.get("LABCAL_EXTRA_FONTS", "").split(os.pathsep))
    return (
        Face("labcal-latin", latin / "Roboto-Regular.ttf"),
        Face("labcal-latin", latin / "Roboto-Medium.ttf", 700),
        Face("labcal-latin", latin / "Roboto-Italic.ttf", style="italic"),
        Face("labcal-hanzi", pylopdf_fonts_zh_cn.sans_path()),
        *(Face(f"labcal-extra-{n}", Path(path).resolve()) for n, path in enumerate(extra)),
    )


@cache
def printable() -> frozenset[int]:
    """The machine's other fonts do not count, so that every machine prints the same."""
    from fontTools.ttLib import TTFont, TTLibError

    codes: set[int] = set()
    for face in faces():
        try:
            with TTFont(face.path, lazy=True, fontNumber=0) as font:
                # Numbered glyphs spare it reading their names, which costs 30 MB.
                font.setGlyphOrder([str(n) for n in range(font["maxp"].numGlyphs)])
                codes.update(font.getBestCmap() or ())
        except (OSError, TTLibError) as error:
            raise bad(
                "The font {path} cannot be read: {cause}. Check LABCAL_EXTRA_FONTS.",
                "无法读取字体 {path}：{cause}。请检查 LABCAL_EXTRA_FONTS。",
                path=face.path,
                cause=error,
            ) from error
    controls = {*range(0x20), *range(0x7F, 0xA0), 0xFFFD}
    return frozenset(codes - controls) | _LAYOUT


def normalise(text: str) -> str:
    return text if text.isascii() else text.translate(_RADICALS)


def require_printable(text: str) -> None:
    if text.isascii() and text.isprintable():
        return
    codes = printable()
    if missing := [c for c in dict.fromkeys(normalise(text)) if ord(c) not in codes]:
        raise unprintable(missing)


def require_printable_in(value: object) -> None:
    """Of every text in a part of a snapshot."""
    if isinstance(value, str):
        require_printable(value)
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            require_printable_in(part)


def legible(text: str) -> str:
    """For text from a file, which nobody can retype: a character that no font has becomes “?”."""
    codes = printable()
    return "".join(c if ord(c) in codes else "?" for c in normalise(text))


def unprintable(characters: list[str]) -> InputError:
    names = [f"{c if c.isprintable() else ''} (U+{ord(c):04X})".strip() for c in characters[:10]]
    return bad(
        "No font can print {names}. Replace it, or have a font that holds it added to labcal.",
        "没有字体可以打印 {names}。请替换该字符，或为 labcal 添加包含该字符的字体。",
        names=", ".join(names),
    )
