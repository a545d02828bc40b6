"""The Digital Calibration Certificate, made from a snapshot. docs/reference.md describes it."""

from labcal.files.documents.dcc.certificate import certificate_xml

__all__ = ["certificate_xml"]
