"""The home page, the monthly figures and the trail's page."""
