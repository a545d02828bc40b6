"""Work in the background: handing it over, and what became of the periodic jobs."""
