"""The routes of the whole trail, in the form that test_routes.py takes."""

PAGES = {"trail": ("", {"manager"}), "trail_export": ("", {"manager"})}
STEPS = {}
KINDS = ()
