"""What a sheet's values do not show, and python-calamine does not report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import IO
from xml.parsers import expat

from .size import Extent

Place = tuple[int, int]  # row and column, from 0


@dataclass
class Marks:
    hidden_rows: list[range] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cells
    uncalculated: list[Place] = field(default_factory=list)
    extent: Extent = field(default_factory=Extent)  # of an ods sheet


def scan(
    file: IO[bytes],
    opened: Callable[[str, dict[str, str]], None],
    closed: Callable[[str], None] = lambda _: None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Reads XML as a stream, and gives names without their prefixes."""

    def local(name: str) -> str:
        return name.rpartition(":")[2]

    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: opened(
        local(tag), {local(name): value for name, value in attributes.items()}
    )
    parser.EndElementHandler = lambda tag: closed(local(tag))
    parser.CharacterDataHandler = text
    parser.ParseFile(file)
