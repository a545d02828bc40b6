"""The routes of background work, in the form that test_routes.py takes."""

PAGES = {
    "jobs": ("", {"manager"}),
    "recomputed": ("", {"manager"}),
    "certificate_progress": ("certificate", {"technician", "reviewer", "signatory", "manager"}),
}
STEPS = {"job_run": ("job", {"manager"})}
KINDS = ("job",)


def arguments(bench, kind):
    return ["audit"]
