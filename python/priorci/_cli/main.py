"""The entry point: warnings and errors become short messages and exit statuses."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._core import ConvergenceError
from .._spelling import printable
from . import arguments, commands


def main(argv: Sequence[str] | None = None) -> int:
    options = arguments.parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # CSV is data, so no locale may mangle its labels.
        is_data = getattr(options, "format", None) == "csv" or sys.stdout.encoding == "ascii"
        sys.stdout.reconfigure(encoding="utf-8" if is_data else None, errors="backslashreplace")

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
            status, failure = 2, f"{error.filename}: {error.strerror}" if error.filename else error
        except (ValueError, TypeError, ImportError) as error:
            status, failure = 2, error
        except ConvergenceError as error:
            status, failure = 1, error
        except KeyboardInterrupt:
            status, failure = 130, "interrupted"
    for warning in caught:
        print(f"priorci: warning: {printable(str(warning.message))}", file=sys.stderr)
    if failure is not None:
        print(f"priorci: error: {printable(str(failure))}", file=sys.stderr)
    return status
