"""Version 1 of the API. The gate imports it at the first request that needs it."""
