"""Approving, numbering and issuing."""
