"""The searches behind long choices, in the form that test_routes.py takes."""

_STAFF = {"technician", "reviewer", "signatory", "manager"}
PAGES = {
    **{f"{name}_choices": ("", _STAFF) for name in ("customer", "model", "instrument", "station")},
    "trail_people": ("", {"manager"}),
}
STEPS = {}
KINDS = ()
