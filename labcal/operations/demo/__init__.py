"""The demonstration lab."""
