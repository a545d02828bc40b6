"""Keeps what is derived from a procedure on that procedure, so that both are freed together."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from labcal.procedures.format.schema import Procedure

_P = ParamSpec("_P")
_T = TypeVar("_T")
_MOST = 16  # sets of arguments, for each function and procedure


def derived(
    function: Callable[Concatenate[Procedure, _P], _T],
) -> Callable[Concatenate[Procedure, _P], _T]:
    @wraps(function)
    def kept(procedure: Procedure, /, *args: _P.args, **kwargs: _P.kwargs) -> _T:
        store: dict[Any, _T] = vars(procedure).setdefault(
            f"{function.__module__}.{function.__name__}", {}
        )
        key = (*args, *kwargs.items())
        if (value := store.get(key)) is None:
            if len(store) >= _MOST:
                store.clear()
            value = store.setdefault(key, function(procedure, *args, **kwargs))
        return value

    return kept
