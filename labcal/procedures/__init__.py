"""Procedures and their evaluation. The names below are labcal's public Python interface."""

from labcal.compute.text import InputError
from labcal.procedures.evaluation.evaluator import evaluate
from labcal.procedures.evaluation.record_file import parse_record
from labcal.procedures.format.loader import builtin_procedure, parse_procedure

__all__ = ["InputError", "builtin_procedure", "evaluate", "parse_procedure", "parse_record"]
