"""Saved rules and plans on disk: atomic writes, a checksum, and clear refusals."""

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
from typing import Any, TypeVar

from .formats import EXPORT_SIGNATURE, PLAN_FORMAT, RULE_FORMAT

_T = TypeVar("_T")
_MOST_BYTES = {"rule": 4_000_000, "plan": 500_000_000}
_FORMATS = {"rule": RULE_FORMAT, "plan": PLAN_FORMAT}
_OPENERS = {
    "rule": "Rule.load, or give it to --rule",
    "plan": "Plan.load, or give it to priorci analyse --plan",
}
_MOST_LINKS = 40  # Linux follows no more


def save(path: str | os.PathLike[str], record: dict[str, Any]) -> str:
    """Writes the record as JSON, and returns its checksum."""
    checksum = _checksum(record)
    write(path, f"{_laid_out(record | {'checksum': checksum})}\n".encode())
    return checksum


def write(path: str | os.PathLike[str], content: bytes) -> None:
    """Writes or replaces a file. A failure leaves an old file whole."""
    try:
        _write_atomically(Path(path), content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def load(path: str | os.PathLike[str], kind: str, restore: Callable[[dict[str, Any]], _T]) -> _T:
    """Read a rule or a plan, of any format so far, and pass its record to `restore`."""
    record = _read(path, kind)
    version = record.get("format") if isinstance(record, dict) else None
    if type(version) is float and version.is_integer():
        version = int(version)
    if type(version) is not int or version < 1:
        raise ValueError(f'{path} is not a saved {kind}: it has no valid "format" number')
    stored_kind = (
        "plan" if record.get("kind") == "plan" else "rule" if "problem" in record else kind
    )
    if stored_kind != kind:
        raise ValueError(
            f"{path} is a saved {stored_kind}, not a saved {kind}: open it with "
            + _OPENERS[stored_kind]
        )
    if version > _FORMATS[kind]:
        raise ValueError(
            f"{path} has format {version}, from a later priorci; this one reads up to format "
            f"{_FORMATS[kind]}. Upgrade priorci to open it"
        )
    try:
        if record["checksum"] != _checksum(
            {key: record[key] for key in record.keys() - {"checksum"}}
        ):
            raise ValueError(
                "its content does not match its checksum, so it has been altered. Use the copy "
                f"that was filed, or make the {kind} again"
            )
        return restore(record)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: the field {error} is missing") from None
    except (
        ValueError,
        TypeError,
        ArithmeticError,
        IndexError,
        AttributeError,
        RecursionError,
    ) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _read(path: str | os.PathLike[str], kind: str) -> Any:
    most, content = _MOST_BYTES[kind], bytearray()
    with Path(path).open("rb") as file:
        while len(content) <= most and (part := file.read(1 << 22)):
            content += part
    if len(content) > most:
        raise ValueError(f"{path} is not a saved {kind}: a {kind} is at most {most:,} bytes")
    if content.startswith(EXPORT_SIGNATURE):
        raise ValueError(
            f"{path} was exported for C, and is not a saved {kind}: give the file that save "
            "(--output) wrote"
        )
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged, or is not a saved {kind}: {error}") from None


def _laid_out(value: Any, indent: str = "") -> str:
    """Indented JSON, with each list of plain values on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        items = [f"{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
        ends = "{}"
    elif isinstance(value, list) and any(isinstance(item, (dict, list)) for item in value):
        items, ends = [_laid_out(item, inner) for item in value], "[]"
    else:
        return json.dumps(value, allow_nan=False)
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{ends[1]}"


def _checksum(record: dict[str, Any]) -> str:
    """A hash of the values alone, so that reformatting the JSON does not change it."""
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
        if match := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", place):
            return int(match[1])
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return None


def _write_atomically(path: Path, content: bytes) -> None:
    if (descriptor := _descriptor(path)) is not None:  # whatever it is redirected to stays
        with open(os.dup(descriptor), "wb") as stream:
            stream.write(content)
        return
    check_writable(path)
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        path.write_bytes(content)
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
