"""Fills in the form of a standard's certificate."""

from labcal.registers.standards.models import StandardCertificate


def post(bench, *lines, address="/standards/certificates/new/", **more):
    data = {"standard": bench.standards["DEMO-W1"].pk, "number": "N1", "issuer": "院"}
    data |= {"valid_from": "2026年3月5日", "valid_until": "2027-03-04"}
    data |= {"lines-TOTAL_FORMS": len(lines), "lines-INITIAL_FORMS": 0}
    data |= {
        f"lines-{n}-{name}": value for n, line in enumerate(lines) for name, value in line.items()
    }
    return bench.client("technician").post(address, data | more, follow=True)


def stored():
    return StandardCertificate.objects.get(number="N1").lines


def refusals(bench, line):
    """The messages by field, for a line that is not saved."""
    [errors] = post(bench, line).context["form"].lines.errors
    assert not StandardCertificate.objects.filter(number="N1").exists()
    return {field: " ".join(messages) for field, messages in errors.items()}
