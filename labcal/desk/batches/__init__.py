"""Reviewing records in turn, and signing those that were opened with one password."""
