"""Works on a file in a process of its own, so that no file can use up the caller's memory."""

import os
import pickle
import pkgutil
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import psutil

from labcal.compute.text import InputError, Text
from labcal.paths import PACKAGE


class Cap(NamedTuple):
    megabytes: float
    seconds: float
    refusal: Text  # for work that goes over either, or crashes


class StoppedError(InputError):
    """The process ended without an answer."""


_caps: list[Cap] = []  # in such a process: those in force, the innermost last


def run(
    function: str,
    pieces: Iterable[bytes],
    *arguments: object,
    cap: Cap,
    progress: Callable[[float], object] = float,
) -> Any:
    """Calls `module:function` with the file and the arguments, and passes on its `InputError`.

    A process that was started here starts no other: it does the work itself, under the new cap.
    """
    if _caps:
        _caps.append(cap)
        _say("cap", cap)
        try:
            return pkgutil.resolve_name(function)(b"".join(pieces), *arguments)
        finally:
            _caps.pop()
            _say("cap", _caps[-1])
    command = [sys.executable, "-P", "-c", f"import {__name__} as here; here.serve()"]
    paths = filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    pipe, caps, said = subprocess.PIPE, [cap], dict[str, Any]()
    with (
        suppress(BrokenPipeError, EOFError, pickle.UnpicklingError),  # it was killed
        subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment) as child,
    ):
        assert child.stdin and child.stdout
        threading.Thread(target=_watch, args=(child, caps), daemon=True).start()
        try:
            child.stdin.writelines(chain([pickle.dumps((function, arguments, cap))], pieces))
            child.stdin.close()
            while not said:
                match pickle.load(child.stdout):
                    case "progress", share:
                        progress(share)
                    case "cap", inner:
                        caps[0] = inner
                    case kind, value:
                        said[kind] = value
        finally:
            child.kill()
    if "answer" in said:
        return said["answer"]
    if "error" not in said:
        raise StoppedError(caps[0].refusal)
    kind, arguments, state = said["error"]
    error = kind.__new__(kind, *arguments)  # pickle cannot rebuild an error with fields of its own
    vars(error).update(state)
    raise error


def _watch(child: subprocess.Popen[bytes], caps: list[Cap]) -> None:
    """Limits of the system count address space, which polars reserves freely, and only on Linux."""
    began = time.monotonic()
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(child.pid)
        while child.returncode is None:
            # On Windows a virtual environment's Python is a launcher, whose child does the work.
            family = [process, *(process.children() if sys.platform == "win32" else ())]
            size = sum(each.memory_info().rss for each in family)
            if size > caps[0].megabytes * 1e6 or time.monotonic() - began > caps[0].seconds:
                child.kill()
            time.sleep(0.005)


def report(share: float) -> None:
    """Tells the caller of `run` how much of the work is done."""
    _say("progress", share)


def _say(kind: str, value: object) -> None:
    pickle.dump((kind, value), sys.stdout.buffer)
    sys.stdout.buffer.flush()


def serve() -> None:
    function, arguments, cap = pickle.load(sys.stdin.buffer)
    _caps.append(cap)
    try:
        _say("answer", pkgutil.resolve_name(function)(sys.stdin.buffer.read(), *arguments))
    except InputError as error:
        _say("error", (type(error), error.args, vars(error)))
