"""A test that had to leave out one of its checks runs the others, and is reported as skipped."""

import pytest

_reasons = []


def skip_afterwards(reason):
    _reasons.append(reason)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        result = yield
        if _reasons:
            pytest.skip(_reasons[0])
        return result
    finally:
        _reasons.clear()
