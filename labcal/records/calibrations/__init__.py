"""Calibration records and repeatability studies."""
