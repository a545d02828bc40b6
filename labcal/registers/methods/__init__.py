"""Stored procedures and their versions."""
