"""The routes of batches, labels, the search and authorisations, as test_routes.py takes them."""

from tests.registers.authorisations.granting import granted

STAFF = {"technician", "reviewer", "signatory", "manager"}
SIGNERS = {"reviewer", "signatory"}

PAGES = {
    "batch_start": ("", SIGNERS),
    "batch_record": ("place", SIGNERS),
    "batch_close": ("batch", SIGNERS),
    "batch_outcome": ("batch", SIGNERS),
    "batch_progress": ("batch", SIGNERS),
    "labels": ("", STAFF),
    "find": ("", STAFF),
    "authorisation_list": ("", STAFF),
    "authorisation_detail": ("authorisation", STAFF),
    "authorisation_new": ("", {"manager"}),
    "authorisation_switch": ("", {"manager"}),
}
STEPS = {
    "batch_return": ("place", SIGNERS),
    "authorisation_end": ("authorisation", {"manager"}),
}
KINDS = ("batch", "place", "authorisation")


def arguments(bench, kind):
    if kind == "authorisation":
        return [granted(bench, "technician").pk]
    # Walking its page leads to its preview, which `quick_pdf` would spoil for a calibration.
    pk = bench.average("submit").pk
    return [pk] if kind == "batch" else [pk, pk]
