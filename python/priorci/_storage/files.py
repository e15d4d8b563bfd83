"""Saved rules and plans on disk: atomic writes, a checksum, and clear refusals."""

from __future__ import annotations

import contextlib
import errno
import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from .._phrases import with_article
from .formats import EXPORT_SIGNATURE, PLAN_FORMAT, RULE_FORMAT

_T = TypeVar("_T")
_MOST_BYTES = {"rule": 4_000_000, "plan": 500_000_000}
_FORMATS = {"rule": RULE_FORMAT, "plan": PLAN_FORMAT}
_OPENERS = {
    "rule": "`Rule.load`",
    "plan": "`Plan.load`",
}
_MOST_LINKS = 40  # Linux follows no more


def encoded(record: dict[str, Any]) -> tuple[bytes, str]:
    """Return the record as JSON with its checksum, and that checksum.

    Any −0.0 is written as 0.0, since some programs would change it and so break the checksum.
    """
    record = json.loads(json.dumps(record), parse_float=lambda text: float(text) + 0.0)
    checksum = _checksum(record)
    return f"{_laid_out(record | {'checksum': checksum})}\n".encode(), checksum


def write(contents: Mapping[Any, bytes]) -> None:
    """Write or replace every file whole, or else leave them all as they were."""
    drafts: dict[Any, Path] = {}
    with contextlib.ExitStack() as tidying:
        for path, content in contents.items():
            if not is_stream(Path(path)):
                with _naming(path):
                    check_writable(Path(path))
                    drafts[path] = _beside(path, tidying)
                    _write_draft(drafts[path], content, Path(path))
        for path in (path for path in contents if path not in drafts):
            with _naming(path):
                _write_stream(Path(path), contents[path])
        _rename_together(drafts, tidying)


def has_content(path: str | os.PathLike[str]) -> bool:
    """Return whether the path is a file that holds something which writing to it would lose."""
    return os.path.isfile(path) and not is_stream(Path(path)) and os.path.getsize(path) > 0


def check_replaceable(path: str | os.PathLike[str], kind: str) -> None:
    """Refuse to write a "plan", a "rule" or an "exported plan" over a file of any other kind."""
    if not has_content(path):
        return
    if kind == "exported plan":
        with open(path, "rb") as file:
            if file.read(len(EXPORT_SIGNATURE)) == EXPORT_SIGNATURE:
                return
    else:
        with contextlib.suppress(ValueError):
            record = read_json(path, kind)
            if kind_of(record) == kind and "checksum" in record:
                return
    raise would_be_lost(path, kind)


def would_be_lost(path: str | os.PathLike[str], kind: str) -> ValueError:
    """Return the error for a file that is not of the kind that is about to replace it."""
    return ValueError(
        f"{path} exists, and is not {with_article(kind)} of priorci's, so it would be lost: give a "
        "new name, or remove it"
    )


def _rename_together(drafts: dict[Any, Path], tidying: contextlib.ExitStack) -> None:
    """Rename each draft to its path. If that stops short of the last one, undo the others.

    Ctrl-C can arrive just after a rename, so only the disk shows which ones have happened.
    """
    targets = {path: Path(os.path.realpath(path)) for path in drafts}
    backups = {}
    for path in list(drafts)[:-1]:
        if targets[path].exists():
            with _naming(path):
                backups[path] = _beside(path, tidying)
                shutil.copy2(targets[path], backups[path])
    try:
        for path, draft in drafts.items():
            with _naming(path):
                _replace(draft, targets[path])
    except BaseException:
        renamed = [path for path, draft in drafts.items() if not draft.exists()]
        if len(renamed) < len(drafts):
            for path in renamed:
                if path in backups:
                    os.replace(backups[path], targets[path])
                else:
                    targets[path].unlink()
        raise


def _replace(draft: Path, target: Path) -> None:
    try:
        os.replace(draft, target)
    except PermissionError as error:  # Windows replaces no file that is open.
        raise with_advice_to_close(error) if target.exists() else error from None


def load(path: str | os.PathLike[str], kind: str, restore: Callable[[dict[str, Any]], _T]) -> _T:
    """Read a saved rule or plan of any format, and return what `restore` makes of it."""
    record = read_json(path, kind)
    version = record.get("format") if isinstance(record, dict) else None
    if type(version) is float and version.is_integer():
        version = int(version)
    if type(version) is not int or version < 1:
        raise ValueError(f'{path} is not a saved {kind}: it has no valid "format" number')
    stored_kind = kind_of(record) or kind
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


def kind_of(record: Any) -> str | None:
    """Return "plan" or "rule" if the record is one, or else None."""
    if not isinstance(record, dict):
        return None
    return "plan" if record.get("kind") == "plan" else "rule" if "problem" in record else None


def read_json(path: str | os.PathLike[str], kind: str) -> Any:
    """Return the JSON of a saved rule or plan, or refuse the file with the cause."""
    most = _MOST_BYTES[kind]
    content = bytearray()
    with Path(path).open("rb") as file:
        while len(content) <= most and (part := file.read(1 << 22)):
            content += part
    if len(content) > most:
        raise ValueError(f"{path} is not a saved {kind}: a {kind} is at most {most:,} bytes")
    if content.startswith(EXPORT_SIGNATURE):
        raise ValueError(
            f"{path} was exported for C, and is not a saved {kind}: give the file that `save` wrote"
        )
    try:
        # jq writes the −0.0 of an earlier release's file as -0.
        return json.loads(content, parse_int=lambda text: -0.0 if text == "-0" else int(text))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged, or is not a saved {kind}: {error}") from None


def _laid_out(value: Any, indent: str = "") -> str:
    """Return the value as indented JSON, with each list of plain values on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        items = [f"{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
        ends = "{}"
    elif isinstance(value, list) and any(isinstance(item, (dict, list)) for item in value):
        items = [_laid_out(item, inner) for item in value]
        ends = "[]"
    else:
        return json.dumps(value, allow_nan=False)
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}{ends[1]}"


def _checksum(record: dict[str, Any]) -> str:
    """Return a hash of the values alone, which reformatting the JSON does not change."""
    values = json.loads(json.dumps(record), parse_int=float)
    canonical = json.dumps(values, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def check_writable(path: Path) -> None:
    """Refuse a read-only file. A rename would replace it regardless, and so could the superuser."""
    if path.is_char_device():  # Windows' NUL has no permissions to read
        return
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "the file is read-only", os.fspath(path))


def with_advice_to_close(error: OSError) -> OSError:
    advice = "If it is open in another program, close it and try again"
    return PermissionError(error.errno, f"{error.strerror}. {advice}", error.filename)


def _descriptor(path: Path) -> int | None:
    """Return the descriptor that a path such as /dev/stdout stands for, or None."""
    for _ in range(_MOST_LINKS):
        place = os.path.join(os.path.realpath(path.parent), path.name)
        if match := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", place):
            return int(match[1])
        if not path.is_symlink():
            break
        path = path.parent / os.readlink(path)
    return None


def is_stream(path: Path) -> bool:
    """Return whether the path is an open file, a pipe or a device."""
    return _descriptor(path) is not None or (path.exists() and not path.is_file())


def _write_stream(path: Path, content: bytes) -> None:
    descriptor = _descriptor(path)  # whatever it is redirected to stays
    with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
        stream.write(content)


def _beside(path: Any, tidying: contextlib.ExitStack) -> Path:
    """Return a new name in the same folder, from which a rename is atomic.

    `tidying` removes the file.
    """
    spare = Path(os.path.realpath(path)).with_name(f".{uuid.uuid4().hex}.tmp")
    tidying.callback(_remove, spare)
    return spare


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _write_draft(draft: Path, content: bytes, target: Path) -> None:
    """Write the content to the disk under its temporary name, with the target's permissions."""
    with draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)


@contextlib.contextmanager
def _naming(path: Any) -> Iterator[None]:
    """Make any error within this name the user's file, and not its draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
