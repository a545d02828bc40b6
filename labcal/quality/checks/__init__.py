"""Intermediate checks of standards, their control charts, and the suspension of one that fails."""
