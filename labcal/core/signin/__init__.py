"""Signing in: lock-out, idle time-out and the second factor."""
