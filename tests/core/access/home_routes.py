"""The routes of due dates and figures, in the form that test_routes.py takes."""

STAFF = {"technician", "reviewer", "signatory", "manager"}

PAGES = {
    "due_standards": ("", STAFF),
    "due_instruments": ("", STAFF),
    "reminders": ("", {"manager"}),
    "figures": ("", {"manager"}),
}
STEPS = {"reminders_send": ("", {"manager"})}
KINDS = ()
