"""The outbox, and the mail that leaves it."""
