"""The real server, in the test's process and on its database."""

import socket
import threading
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPResponse

from django.core.wsgi import get_wsgi_application
from django.db import connections

from labcal.operations.server.connections import Server
from labcal.operations.server.pools import THREADS

PATIENCE = 60


def _close_the_pools_connections(server):
    """Or PostgreSQL could not drop the suite's database."""

    def close(all_there):
        all_there.wait(PATIENCE)
        connections.close_all()

    for kind, count in THREADS.items():
        pool, all_there = server.pools._pools[kind], threading.Barrier(count)
        list(pool.map(close, [all_there] * count))


@contextmanager
def serving(application=None, tls=None):
    listener = socket.create_server(("127.0.0.1", 0))
    server = Server(application or get_wsgi_application(), listener, tls)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield server
    finally:
        try:
            _close_the_pools_connections(server)
        finally:
            server.stop()
            thread.join(PATIENCE)


def ask(server, path, method="GET", body=None, headers=()):
    with closing(HTTPConnection(*server.bind_addr, timeout=PATIENCE)) as connection:
        connection.request(method, path, body, dict(headers))
        response = connection.getresponse()
        response.content = response.read()
        return response


def connect(server):
    return socket.create_connection(server.bind_addr, PATIENCE)


def head(path, headers, method="POST"):
    lines = [f"{method} {path} HTTP/1.1", "Host: localhost"]
    return "\r\n".join([*lines, *(f"{k}: {v}" for k, v in headers.items()), "", ""]).encode()


def answer_on(connection):
    response = HTTPResponse(connection)
    response.begin()
    response.content = response.read()
    return response


def headers_of(bench, role):
    """Those of a signed-in browser."""
    session, token = bench.client(role).cookies["sessionid"].value, "t" * 32
    return {"Cookie": f"sessionid={session}; csrftoken={token}", "X-CSRFToken": token}
