"""Saved rules on disk: atomic writes, a checksum, and a clear refusal of what cannot be read."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .schema import FORMAT

_MOST_BYTES = 4_000_000
_MOST_LINKS = 40  # Linux follows no more


def save(path: str | os.PathLike[str], record: dict[str, Any]) -> None:
    text = json.dumps(record | {"checksum": _checksum(record)}, indent=2, allow_nan=False)
    # Each list of numbers goes on one line.
    text = re.sub(r"\[[-+.,\de\s]*\]", lambda found: json.dumps(json.loads(found[0])), text)
    try:
        _write_atomically(Path(path), text + "\n")
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def load(path: str | os.PathLike[str], restore: Callable[[dict[str, Any]], None]) -> None:
    """Read a record of today's format or an older one, and pass it to `restore`."""
    with Path(path).open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise ValueError(f"{path} is not a saved rule: a rule is at most {_MOST_BYTES:,} bytes")
    try:
        record = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged, or is not a saved rule: {error}") from None
    version = record.get("format") if isinstance(record, dict) else None
    if type(version) is float and version.is_integer():
        version = int(version)
    if type(version) is not int or version < 1:
        raise ValueError(f'{path} is not a saved rule: it has no valid "format" number')
    if version > FORMAT:
        raise ValueError(
            f"{path} has format {version}, from a later priorci; this one reads up to format "
            f"{FORMAT}. Upgrade priorci to open it"
        )
    try:
        if record.pop("checksum") != _checksum(record):
            raise ValueError("its content does not match its checksum, so it has been altered")
        restore(record)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: the field {error} is missing") from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _checksum(record: dict[str, Any]) -> str:
    """Of the values alone, so that reformatting the JSON does not change it."""
    values = json.loads(json.dumps(record), parse_int=float)
    canonical = json.dumps(values, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def check_writable(path: Path) -> None:
    """Renaming over a file needs no leave to write to it, and neither does the superuser."""
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "the file is read-only", os.fspath(path))


def _descriptor(path: Path) -> int | None:
    """The open file that a path such as /dev/stdout stands for."""
    for _ in range(_MOST_LINKS):
        place = os.path.join(os.path.realpath(path.parent), path.name)
        if found := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", place):
            return int(found[1])
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return None


def _write_atomically(path: Path, text: str) -> None:
    if (descriptor := _descriptor(path)) is not None:  # whatever it is redirected to stays
        with open(os.dup(descriptor), "w", encoding="utf-8") as stream:
            stream.write(text)
        return
    check_writable(path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_text(text, encoding="utf-8")
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
