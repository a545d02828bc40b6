"""Numbers, units, rounding, formulas and budgets. Internal; imports no Django."""
