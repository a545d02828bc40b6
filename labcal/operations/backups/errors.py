"""The refusals that several steps share."""

from labcal.compute.text import InputError, bad


def damaged(detail: object) -> InputError:
    return bad(
        "The backup is damaged or cut short ({detail}). Use another copy.",
        "备份已损坏或不完整（{detail}），请使用其他副本。",
        detail=detail,
    )


def too_new(detail: object) -> InputError:
    return bad(
        "The backup is from a newer labcal ({detail}). Upgrade labcal, then restore it.",
        "备份来自较新版本的 labcal（{detail}），请先升级 labcal 再恢复。",
        detail=detail,
    )


def cause_of(error: Exception) -> str:
    """The first line only: PostgreSQL goes on to quote the row."""
    return getattr(error, "strerror", None) or str(error).strip().partition("\n")[0]
