"""Tells whoever signs a record that its procedure has been revised."""

from labcal.compute.text import Text
from labcal.files.snapshot import CalibrationContent
from labcal.registers.methods.models import Method

_NEWER = Text(
    "This record follows version {used} of its procedure, and version {newest} has been released "
    "since. The certificate will name version {used}.",
    "本记录依据校准方法的第 {used} 版，此后已发布第 {newest} 版。证书将载明第 {used} 版。",
)


def newer_version(content: CalibrationContent) -> Text | None:
    used = content.procedure
    newer = Method.objects.filter(slug=used.id, version__gt=used.version)
    newest = newer.values_list("version", flat=True).first()
    return _NEWER.format(used=used.version, newest=newest) if newest else None
