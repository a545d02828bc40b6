"""The passphrase, typed at a real terminal."""

import os
import pty
import subprocess
import sys

import pytest

ASK = """
from labcal.operations.backups.passphrases import asked
print(ascii(asked(twice=True)))
"""


def typed_at_a_terminal(*answers):
    """What the terminal showed, and what the program printed."""
    terminal, device = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-X", "utf8", "-c", ASK],
        stdin=device,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,  # so that it cannot ask at the terminal that runs the tests
    ) as program:
        for prompt, answer in zip((b"Passphrase: ", b"\nAgain: "), answers, strict=True):
            assert program.stderr.read(len(prompt)) == prompt
            os.write(terminal, f"{answer}\n".encode())
        printed = b"".join(program.communicate(timeout=60)).decode()
    os.write(device, b".")
    shown = os.read(terminal, 1000)
    for descriptor in (terminal, device):
        os.close(descriptor)
    return shown, printed


@pytest.mark.parametrize(
    ("again", "outcome"), [("ｏｎｅ two 三 ", "'one two \\u4e09'"), ("one too 三", "differ")]
)
def test_it_is_asked_twice_and_never_shown(again, outcome):
    shown, printed = typed_at_a_terminal("one two 三", again)
    assert (shown, outcome in printed) == (b".", True)
