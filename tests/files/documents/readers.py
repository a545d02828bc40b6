"""Programs that read a PDF and share no code with labcal's renderer."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pypdfium2
import pytest
from PIL import Image, ImageFilter

DPI = 144
VERAPDF = shutil.which("verapdf")
# These two look a glyph up as the standard says. PDFium, like poppler, forgives a wrong CID.
STRICT = {
    "MuPDF": f"mutool draw -q -c gray -r {DPI} -o page-%03d.pgm document.pdf",
    "Ghostscript": f"gs -q -sDEVICE=pgmraw -dTextAlphaBits=4 -dGraphicsAlphaBits=4 -r{DPI} "
    "-o page-%03d.pgm document.pdf",
}


def drawn_by(reader, pdf):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "document.pdf").write_bytes(pdf)
        subprocess.run(STRICT[reader].split(), cwd=folder, check=True, capture_output=True)
        return [Image.open(path).copy() for path in sorted(Path(folder).glob("*.pgm"))]


def _ink(picture):
    return 255 - np.asarray(picture.convert("L").filter(ImageFilter.GaussianBlur(1)), dtype=float)


def _likeness(ours, theirs, box):
    """The correlation of one character's box, at the best shift of up to a pixel."""
    left, top, right, bottom = box
    patch, best = ours[top:bottom, left:right].ravel(), 0
    for down in (-1, 0, 1):
        for across in (-1, 0, 1):
            other = theirs[top + down : bottom + down, left + across : right + across].ravel()
            if other.std():
                best = max(best, np.corrcoef(patch, other)[0, 1])
    return best


def _characters(page):
    """Each letter and hanzi, with its box in pixels. Not a lone stem, which hinting moves."""
    text, scale = page.get_textpage(), DPI / 72
    for index in range(text.count_chars()):
        if (character := text.get_text_range(index, 1)).isalpha():
            left, bottom, right, top = (edge * scale for edge in text.get_charbox(index))
            height = page.get_height() * scale
            box = (left - 1, height - top - 1, right + 2, height - bottom + 2)
            if right - left > 5:
                yield character, tuple(map(int, box))


def drawn_differently(pdf):
    """For each strict reader, the characters that it does not draw as PDFium does."""
    found = dict.fromkeys(STRICT, "")
    pictures = {reader: drawn_by(reader, pdf) for reader in STRICT}
    with pypdfium2.PdfDocument(pdf) as document:
        for number, page in enumerate(document):
            ours = _ink(page.render(DPI / 72, may_draw_forms=False).to_pil())
            boxes = dict(_characters(page))
            assert boxes
            for reader, pages in pictures.items():
                theirs = _ink(pages[number])
                found[reader] += "".join(
                    each for each, box in boxes.items() if _likeness(ours, theirs, box) < 0.6
                )
    return {reader: characters for reader, characters in found.items() if characters}


def verapdf(documents):
    """Whether each is PDF/A-3b, and the report."""
    if not VERAPDF:
        pytest.skip("veraPDF is not installed.")
    with tempfile.TemporaryDirectory() as folder:
        for name, pdf in documents.items():
            Path(folder, f"{name}.pdf").write_bytes(pdf)
        command = [VERAPDF, "--flavour", "3b", "--format", "text", "--verbose", folder]
        report = subprocess.run(command, capture_output=True, encoding="utf-8").stdout
    return {name: f"PASS {Path(folder, name)}.pdf" in report for name in documents}, report
