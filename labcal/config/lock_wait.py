"""How long the work in hand may wait for the write lock."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_limit: ContextVar[float] = ContextVar("lock_wait", default=math.inf)
_MOMENT = 0.05


def seconds(database: Mapping[str, Any]) -> float:
    """`database` is a connection's settings."""
    return min(float(database["LOCK_SECONDS"]), _limit.get())


@contextmanager
def at_most(limit: float = _MOMENT) -> Iterator[None]:
    """The default suits a note that a reader leaves in passing, and that the next can leave too."""
    token = _limit.set(min(limit, _limit.get()))
    try:
        yield
    finally:
        _limit.reset(token)
