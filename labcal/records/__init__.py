"""Records of each kind, and their review."""
