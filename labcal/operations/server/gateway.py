"""One request, from its headers to the last byte of its answer, on its connection's thread."""

from typing import Any

from cheroot import wsgi
from django.conf import settings
from django.db import connections
from django.utils import translation

from labcal.config.routes import SMALL_BODY, UNMEASURED
from labcal.operations.server import proxy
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
            proxy.apply_headers(self.env, settings.PROXY)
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
