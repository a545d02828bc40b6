"""What makes a document PDF/A-3, and the file that it carries."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any


@dataclass(frozen=True, slots=True)
class EmbeddedFile:
    """An XML file that states the same as the pages."""

    name: str
    description: str
    content: bytes


def options(weasyprint: Any, enclosure: EmbeddedFile | None) -> dict[str, Any]:
    now, attachments = datetime.now(UTC), []
    if enclosure:
        attachments.append(
            weasyprint.Attachment(
                string=enclosure.content,
                name=enclosure.name,
                description=enclosure.description,
                created=now,
                modified=now,
                relationship="Alternative",
            )
        )
    return {"pdf_variant": "pdf/a-3b", "attachments": attachments}


def list_once(document: Any, pdf: Any) -> None:
    """WeasyPrint lists each attachment twice among the associated files."""
    if files := pdf.catalog.get("AF"):
        files[:] = dict.fromkeys(files)
