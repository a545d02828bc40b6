"""The procedure file: its schema, its checks and its loader."""
