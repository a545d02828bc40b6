"""A procedure's tables, for the form and for print alike."""
