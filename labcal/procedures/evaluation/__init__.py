"""A record, and its evaluation by a procedure."""
