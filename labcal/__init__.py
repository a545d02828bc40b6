"""labcal runs a calibration laboratory."""

__version__ = "0.3.0"
