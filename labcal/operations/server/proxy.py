"""Believes X-Forwarded-For and X-Forwarded-Proto from the declared proxy, and nothing else."""

from typing import Any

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
