"""Registers read from a lab's own files, and written to files that can be read again."""
