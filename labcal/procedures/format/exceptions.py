"""A fault in a procedure file, with the keys that lead to it."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from labcal.compute.text import InputError, Text, bad

# Keys of tables, and positions in arrays from 0.
KeyPath = tuple[str | int, ...]


class ProcedureError(InputError):
    """`text` is the cause alone. The last keys of `path` may be ones that the file lacks."""

    def __init__(self, text: Text, path: KeyPath) -> None:
        super().__init__(text)
        self.path = path


@contextmanager
def under(*path: str | int) -> Iterator[None]:
    try:
        yield
    except ProcedureError as error:
        raise ProcedureError(error.text, (*path, *error.path)) from error
    except InputError as error:
        raise ProcedureError(error.text, path) from error


def require(holds: object, en: str, zh: str, *path: str | int, **values: object) -> None:
    if not holds:
        raise ProcedureError(Text(en, zh).format(**values), path)


def require_distinct(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise bad("“{name}” is used twice.", "“{name}”重复使用。", name=name)
        seen.add(name)


def require_known(names: Iterable[str | None], known: Collection[str], *path: str | int) -> None:
    for name in sorted(filter(None, names)):
        if name not in known:
            text = Text(
                "“{name}” is not defined here. Use one of: {known}.",
                "此处未定义“{name}”。可用名称：{known}。",
            )
            raise ProcedureError(text.format(name=name, known=", ".join(known) or "-"), path)
