"""Roles, and the guard that holds every route to them."""
