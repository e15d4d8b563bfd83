"""The entry point: warnings and errors become short messages and exit statuses."""

from __future__ import annotations

import errno
import os
import sys
import warnings
from collections.abc import Sequence

from .._core import ConvergenceError
from .._phrases import printable
from .._storage.files import with_advice_to_close
from . import arguments, commands
from .flags import in_flags
from .outputs import show


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, print its warnings and any error, and return the exit status."""
    options = arguments.parse(argv)
    status = 0
    failure: object = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default", UserWarning)
        try:
            if options.version:
                commands.show_version()
            else:
                commands.BY_NAME[options.command](options)
        except BrokenPipeError:
            # The reader has gone, so Python must not flush to it on the way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            status = 141
        except OSError as error:
            if os.name == "nt" and error.strerror == os.strerror(errno.EACCES):
                error = with_advice_to_close(error)  # Excel lets no one even read its open files
            status = 2
            failure = f"{error.filename}: {error.strerror}" if error.filename else error
        except (ValueError, TypeError, ImportError) as error:
            status = 2
            failure = error
        except ConvergenceError as error:
            status = 1
            failure = error
        except MemoryError:
            status = 1
            failure = (
                "there is not enough memory for this command: close other programs, or give it "
                "fewer rows or intervals"
            )
        except KeyboardInterrupt:
            status = 130
            failure = "interrupted"
    messages: list[tuple[str, object]] = [("warning", warning.message) for warning in caught]
    for kind, message in messages + ([] if failure is None else [("error", failure)]):
        show(f"priorci: {kind}: {printable(in_flags(str(message), options.command))}", sys.stderr)
    return status
