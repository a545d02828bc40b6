"""Plain data to PDF. Internal; needs no database and no Django."""
