"""Customers, instrument models and instruments."""
