"""Time averages of a series, after ISO 11222. Internal; imports no Django."""
