"""Ends the command quietly if Ctrl-C comes while it is still importing.

A KeyboardInterrupt inside an import may be printed, or be turned into another error, or be lost.
This file is imported before anything slow, and so imports nothing slow.
"""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading

INTERRUPTED = 130  # The exit status.


def exit_on_interrupt() -> None:
    """Does nothing unless this process is the command."""
    program = os.path.splitext(os.path.basename(sys.argv[0] if sys.argv else ""))[0]
    module = sys.orig_argv[-len(sys.argv)] if program == "-m" else ""
    is_command = program == "team-solvers" or module in ("team_solvers", "-mteam_solvers")
    in_main = threading.current_thread() is threading.main_thread()
    if is_command and in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit)


def raise_on_interrupt() -> None:
    """Undoes `exit_on_interrupt`."""
    if signal.getsignal(signal.SIGINT) is _exit:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _exit(number: int, frame: object) -> None:
    with contextlib.suppress(OSError):
        os.write(2, b"team-solvers: interrupted\n")
    os._exit(INTERRUPTED)
