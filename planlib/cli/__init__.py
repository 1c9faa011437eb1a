"""The command line."""

import argparse
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from planlib.cli.arguments import parser_of_commands
from planlib.errors import FAILED, INTERRUPTED, InputError, describe


def _print_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _record_fault(error: Exception) -> str:
    """Write the traceback to a file, and return the sentence that tells the user where it is."""
    with (
        suppress(OSError),
        tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix="planlib-", suffix=".log", delete=False
        ) as log,
    ):
        traceback.print_exception(error, file=log)
        return f"planlib did not expect this. The details, for a bug report, are in {log.name}."
    return "planlib did not expect this."


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code. No error shows a traceback."""
    arguments = parser_of_commands().parse_args(argv, argparse.Namespace(began=time.time()))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows console may lack a name's letters
    with warnings.catch_warnings():
        warnings.showwarning = _print_warning
        try:
            return arguments.run(arguments)
        except InputError as error:
            print(error, file=sys.stderr)
            return error.exit_code
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            return INTERRUPTED
        except Exception as error:
            print(describe(error), _record_fault(error), sep="\n", file=sys.stderr)
            return FAILED
