"""What the cover of every issued document needs: its images and its QR code."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup


def addressed(images: Mapping[str, bytes | None]) -> dict[str, bytes]:
    """The images that there are, by the addresses that the templates give them."""
    return {f"labcal:{name}": image for name, image in images.items() if image}


def qr_code(url: str) -> Markup:
    """An SVG of strokes, one for each run of dark modules, with the quiet zone of four."""
    import segno

    code: Any = segno.make_qr(url, error="m")
    return Markup(code.svg_inline(omitsize=True, svgclass="qr", lineclass=None, light="#fff"))
