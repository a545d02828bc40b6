"""A program that takes the writer's lock, changes the lab's name and never commits."""

import sys
import time

import django
from django.db import connection

if __name__ == "__main__":
    django.setup()
    from labcal.core.audit import trail

    with trail.writing(), connection.cursor() as cursor:
        cursor.execute("UPDATE accounts_lab SET name_en = 'Half written'")
        if "unread" in sys.argv:  # more than the sockets hold, so the server is stuck in sending
            connection.connection.pgconn.send_query(b"SELECT repeat('x', 50000000)")
        print("It holds the lock.", flush=True)
        time.sleep(600)
