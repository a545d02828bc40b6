"""Backing a lab up, restoring it, and copying it before an upgrade. See docs/operating.md."""
