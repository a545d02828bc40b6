"""From a result to its standards, and from a standard to its results."""
