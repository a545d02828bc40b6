"""Saves a draft's cells as they are typed, and answers with the results."""
