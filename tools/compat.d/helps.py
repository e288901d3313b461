"""Reads a program's commands and options out of its help."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from common import OLD


@dataclass
class Option:
    names: list[str]
    takes_value: bool
    # Those that the help lists.
    values: list[str]
    variable: str | None


def options(text: str) -> Iterator[Option]:
    """The options in the text of `-h`."""
    for entry in re.split(r"\n(?= +(?:-\w, )?--\w)", text)[1:]:
        entry = entry.split("\n\n")[0]
        head = re.match(r" +(?:(-\w), )?(--[\w-]+)( \[?<)?", entry)
        assert head, entry
        names = [name for name in (head[2], head[1]) if name]
        for aliases in re.findall(r"\[alias(?:es)?: (.*?)\]", entry):
            names += aliases.split(", ")
        listed = re.search(r"\[possible values: (.*?)\]", entry)
        variable = re.search(r"\[env: (\w+)", entry)
        if "--help" not in names:
            yield Option(
                names,
                bool(head[3]),
                listed[1].split(", ") if listed else [],
                variable[1] if variable else None,
            )


def released_commands(folder: Path, path: str = "") -> Iterator[tuple[str, str]]:
    """Each released command under `path`, with its help."""
    text = OLD.output(f"{path} -h", folder)
    yield path, text
    listing = re.search(r"^Commands:\n(.*?)\n\n", text, re.MULTILINE | re.DOTALL)
    for name in re.findall(r"^  (\S+)", listing[1] if listing else "", re.MULTILINE):
        if name != "help":
            yield from released_commands(folder, f"{path} {name}".strip())
