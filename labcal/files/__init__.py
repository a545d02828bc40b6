"""Reading tables and series, and writing documents. Internal; imports no Django."""
