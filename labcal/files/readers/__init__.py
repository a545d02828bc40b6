"""Files and values as people really save and type them. Internal; imports no Django."""
