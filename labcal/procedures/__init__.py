"""Procedures and their evaluation. The names below are labcal's public Python interface."""

from labcal.compute.text import InputError
from labcal.procedures.evaluation import evaluate
from labcal.procedures.loading import builtin_procedure, parse_procedure
from labcal.procedures.record_format import parse_record

__all__ = ["InputError", "builtin_procedure", "evaluate", "parse_procedure", "parse_record"]
