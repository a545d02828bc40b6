"""The append-only trail and the stored files."""
