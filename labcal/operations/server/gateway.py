"""One request, from its headers to the last byte of its answer, on its connection's thread."""

from typing import Any

from cheroot import wsgi
from django.conf import settings
from django.db import connections
from django.utils import translation

from labcal.config.routes import SMALL_BODY, UNMEASURED
from labcal.operations.server.bodies import Body

# cheroot copies all that is left to send after each part that the socket takes.
_PIECE = 2**18


class Gateway(wsgi.Gateway_10):
    """Waits for the client here, so that Django's few threads wait only for a large upload."""

    req: Any
    env: dict[str, Any]

    def respond(self) -> None:
        request = self.req
        try:
            apply_headers(self.env, settings.PROXY)
            body = self._body()
        except (ValueError, ConnectionAbortedError) as error:
            request.close_connection = request.conn.has_unread = request.sent_headers = True
            request.simple_response("400 Bad Request", str(error))
            return
        response, language = request.server.pools.run(self.env, self._answer)
        if not body.is_received:
            request.close_connection = request.conn.has_unread = True
        try:
            with translation.override(language):
                self._send(response)
        finally:
            response.close()
            connections.close_all()  # a streamed answer may have opened one on this thread

    def _body(self) -> Body:
        """A small one has arrived whole."""
        size = self._announced_size()
        body = self.env["wsgi.input"] = Body(self.req.conn.rfile, size, self._invite)
        self.req.rfile.remaining = 0  # or cheroot reads into memory whatever Django has left
        if size is None:
            self.env["CONTENT_LENGTH"] = str(received := body.receive(SMALL_BODY + 1))
            self.env[UNMEASURED] = received > SMALL_BODY
        elif size <= SMALL_BODY:
            body.receive(size)
        return body

    def _announced_size(self) -> int | None:
        if self.req.chunked_read:
            return None
        if not (size := self.env.get("CONTENT_LENGTH", "0")).isdecimal():
            raise ValueError("Content-Length must be a whole number.")
        return int(size)

    def _invite(self) -> None:
        if self.req.inheaders.expects_continue and self.req.response_protocol == "HTTP/1.1":
            self.req.inheaders.expects_continue = False
            self.req.conn.wfile.write(b"HTTP/1.1 100 Continue\r\n\r\n")

    def _answer(self) -> tuple[Any, str | None]:
        return self.req.server.wsgi_app(self.env, self.start_response), translation.get_language()

    def _send(self, response: Any) -> None:
        if self.env["REQUEST_METHOD"] == "HEAD":
            return
        for part in response:
            for start in range(0, len(part), _PIECE):
                self.write(part[start : start + _PIECE])


_OTHERS = ("X_FORWARDED_HOST", "X_FORWARDED_PORT", "X_FORWARDED_BY", "FORWARDED")


def _without_port(address: str) -> str:
    if address.startswith("["):
        return address[1:].partition("]")[0]
    return address.partition(":")[0] if address.count(":") == 1 else address


def apply_headers(environ: dict[str, Any], proxy: str) -> None:
    """Puts the client's address and scheme in place of the proxy's. Raises ValueError."""
    hops = environ.pop("HTTP_X_FORWARDED_FOR", "")
    scheme = environ.pop("HTTP_X_FORWARDED_PROTO", "").strip('"').lower()
    for name in _OTHERS:
        environ.pop(f"HTTP_{name}", None)
    if proxy not in ("*", environ["REMOTE_ADDR"]):
        return
    if scheme not in ("", "http", "https"):
        raise ValueError("X-Forwarded-Proto must be http or https.")
    if scheme:
        environ["wsgi.url_scheme"] = scheme
    # The proxy adds the last one. Any before it are the client's own words.
    if client := hops.rpartition(",")[2].strip(' \t"'):
        environ["REMOTE_ADDR"] = _without_port(client)
