"""A program that fills an empty lab: the registers, signatories, and records to approve."""

import sys

import django
from django.core.management import call_command


def fill(records, signatories):
    from labcal.core.access.roles import Program
    from labcal.core.accounts import services as accounts
    from labcal.core.accounts.models import User
    from labcal.core.audit import trail
    from tests.conftest import PASSWORD, Bench

    with trail.writing():
        bench = Bench()
        for number in range(signatories):
            user = User(username=f"signatory{number}", name=f"批准人 {number}", is_signatory=True)
            accounts.save_user(actor=Program("a test"), user=user, password=PASSWORD)
        customer = bench.users["customer"]
        customer.email = "customer@example.org"
        accounts.save_user(actor=bench.manager, user=customer)
        for _ in range(records):
            bench.record("submit", "check")


if __name__ == "__main__":
    django.setup()
    call_command("migrate", verbosity=0)
    fill(*map(int, sys.argv[1:]))
