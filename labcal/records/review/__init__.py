"""The way from draft to approval, shared by every kind of record."""
