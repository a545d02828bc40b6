"""Fonts reach the PDF in a form that every reader draws, and only labcal's own do."""

import tempfile
from pathlib import Path

import pytest
from fontTools import subset
from fontTools.ttLib import TTCollection, TTFont
from pylopdf_fonts_zh_cn import serif_path

from labcal.compute.text import InputError
from labcal.files.documents import fonts, renderer
from labcal.files.documents.renderer import render_pdf
from tests.files.documents.readers import STRICT, VERAPDF, drawn_differently, verapdf

TEXT = "校准证书流量误差龟龙"


@pytest.fixture(autouse=True)
def _fonts_loaded_afresh():
    def forget():
        for each in (fonts.faces, fonts.printable, renderer._style):
            each.cache_clear()

    forget()
    yield
    forget()


@pytest.fixture(scope="module")
def serif(tmp_path_factory):
    """A CID-keyed font of a few glyphs, whose CIDs are far from their numbers."""
    path, font = tmp_path_factory.mktemp("fonts") / "serif.otf", TTFont(serif_path())
    cutter = subset.Subsetter(subset.Options(layout_features=[]))
    cutter.populate(text=TEXT)
    cutter.subset(font)
    font.save(path)
    return path


def test_the_readers_notice_a_font_that_is_embedded_as_it_came(monkeypatch):
    monkeypatch.setattr("labcal.files.documents.url_fetcher.embeddable", Path.read_bytes)
    pdf = render_pdf(f"<title>A</title><p>{TEXT}（Flow）</p>")
    assert drawn_differently(pdf) == dict.fromkeys(STRICT, TEXT)
    if VERAPDF:
        assert verapdf({"raw": pdf})[0] == {"raw": False}


@pytest.mark.parametrize("as_collection", [False, True])
def test_a_labs_own_font_is_drawn_alike(monkeypatch, tmp_path, serif, as_collection):
    if as_collection:
        collection = TTCollection()
        collection.fonts = [TTFont(serif)]
        collection.save(serif := tmp_path / "serif.ttc")
    monkeypatch.setenv("LABCAL_EXTRA_FONTS", str(serif))
    pdf = render_pdf(f'<p style="font-family: labcal-extra-0">{TEXT}</p>')
    assert drawn_differently(pdf) == {}
    assert pdf != render_pdf(f"<p>{TEXT}</p>")


@pytest.mark.parametrize("glyphs", [2, 3, 257, 258])
def test_the_new_charset_fits_in_a_font_of_any_size(tmp_path, glyphs):
    font = TTFont(serif_path())
    cutter = subset.Subsetter(subset.Options(layout_features=[], notdef_outline=True))
    cutter.populate(gids=range(20_000, 20_000 + glyphs - 1))
    cutter.subset(font)
    font.save(tmp_path / "before.otf")
    (tmp_path / "after.otf").write_bytes(fonts.embeddable(tmp_path / "before.otf"))
    before, after = (TTFont(tmp_path / name)["CFF "].cff[0] for name in ("before.otf", "after.otf"))
    assert after.charset[1:] == [f"cid{n:05}" for n in range(1, glyphs)]
    assert list(after.FDSelect) == list(before.FDSelect)
    outlines = [[top.CharStrings[n].bytecode for n in top.charset] for top in (before, after)]
    assert outlines[0] == outlines[1]


def test_a_web_font_is_refused(monkeypatch, tmp_path, serif):
    font = TTFont(serif)
    font.flavor = "woff"
    font.save(tmp_path / "serif.woff")
    monkeypatch.setenv("LABCAL_EXTRA_FONTS", str(tmp_path / "serif.woff"))
    with pytest.raises(InputError, match=r"serif\.woff .* plain TTF or OTF"):
        render_pdf(TEXT)


def test_a_temporary_folder_with_a_chinese_name_is_passed_over(monkeypatch, tmp_path):
    """As on Windows, the path reaches Fontconfig in the wrong encoding."""
    (tmp_path / "临时").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "临时"))
    monkeypatch.setattr("weasyprint.text.fonts.PREFERRED_ENCODING", "gbk")
    assert render_pdf(f"<p>{TEXT} Flow</p>").startswith(b"%PDF")


def test_the_machines_fonts_never_stand_in(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("weasyprint.text.fonts.FontConfiguration.add_font_face", lambda *_: None)
        with pytest.raises(InputError, match="fonts could not be loaded"):
            render_pdf("<p>Flow</p>")
    assert render_pdf("<p>Flow</p>").startswith(b"%PDF")
