"""The web server, bound to its port."""

import ctypes
import socket
import sys
from contextlib import suppress

from django.conf import settings
from django.core.wsgi import get_wsgi_application

from labcal.compute.text import bad
from labcal.operations.server.connections import Server

_OPEN_FILES = 4096
_M_ARENA_MAX = -8  # from malloc.h
_ALL_ADDRESSES = ("0.0.0.0", "::")


def _allow_many_connections() -> None:
    """A process may at first open 256 files on macOS, and often 1024 on Linux."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < _OPEN_FILES:
            wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _share_heaps() -> None:
    """glibc gives each thread a heap of its own, and each keeps the most that it ever held."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)


def listen(host: str, port: int) -> tuple[Server, str]:
    """The server, already bound, and its address."""
    _share_heaps()
    _allow_many_connections()
    if settings.HTTPS_ONLY and not settings.PROXY:
        raise bad(
            "LABCAL_HTTPS needs a proxy that speaks HTTPS. Put its IP address in LABCAL_PROXY.",
            "LABCAL_HTTPS 需要由代理服务器提供 HTTPS，请在 LABCAL_PROXY 中填写其 IP 地址。",
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise bad(
            "Cannot listen on {host}, port {port}: {cause}. Choose another with --port.",
            "无法监听 {host} 的端口 {port}：{cause}。请用 --port 另选。",
            host=host,
            port=port,
            cause=(error.strerror or "").partition(" (")[0],
        ) from error
    name = socket.gethostname() if host in _ALL_ADDRESSES else f"[{host}]" if ":" in host else host
    # On all addresses, colleagues reach the lab by names that only the operator knows.
    named = settings.NAMED_HOSTS or (settings.HTTPS_ONLY and settings.PUBLIC_URL)
    unnamed = host in _ALL_ADDRESSES and not named
    settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, "*" if unnamed else name]
    server = Server(get_wsgi_application(), listener)
    if settings.HTTPS_ONLY and settings.PUBLIC_URL:
        return server, settings.PUBLIC_URL
    return server, f"http://{name}:{listener.getsockname()[1]}"
