"""The command line and the demonstration lab."""
