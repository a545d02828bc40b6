"""An instrument's results over the years: their drift, and last time's beside this one's."""
