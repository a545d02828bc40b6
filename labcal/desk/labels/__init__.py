"""Printing labels for instruments, and finding what a scan or a search names."""
