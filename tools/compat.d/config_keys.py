"""Finds each key and value that the release takes in a TOML file, and tries it today.

The release lists a table's keys when it is given one that it does not know, and likewise a key's
values. So the search starts from the released examples, and follows those lists.
"""

import copy
import json
import re
import tomllib
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from common import NEW, OLD, OLD_TREE, Program, broken, cannot, finish, scratch

# The commands that read each kind of file, which is named last.
READERS = [
    "check",
    "x328 names --table",
    "x328 scan --line sim --types dryer --addresses 20 --wait 1ms --plant",
]
STRANGE = "zzzz"
SAMPLES: list[object] = [True, 1, 1.5, "1s", "7A", [], {}]
# How a table, a list of tables and a map of tables can lie under a key.
NESTINGS: list[tuple[object, list[str | int]]] = [
    ({}, []),
    ([{}], [0]),
    ({"7A": {}}, ["7A"]),
    ({"61": {}}, ["61"]),
]

Place = list[str | int]


def toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(entries(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return json.dumps(value)


def entries(table: dict[str, object]) -> list[str]:
    return [f"{json.dumps(key)} = {toml(value)}" for key, value in table.items()]


def changed(document: Any, place: Place, value: object) -> Any:
    result = copy.deepcopy(document)
    parent = result
    for step in place[:-1]:
        parent = parent[step]
    parent[place[-1]] = value
    return result


def tables(value: object, place: Place) -> Iterator[Place]:
    if isinstance(value, dict):
        yield place
        for key, item in value.items():
            yield from tables(item, [*place, key])
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from tables(item, [*place, index])


class Search:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.seen: set[tuple[str, ...]] = set()
        self.listed: set[tuple[str, ...]] = set()
        # Tables are taken in order, so the examples come before what is made up.
        self.waiting: deque[tuple[str, Any, Place]] = deque()
        self.count = 0

    def complaint(self, program: Program, reader: str, document: Any) -> str:
        """What is wrong with the file, or nothing."""
        (self.folder / "probe.toml").write_text("\n".join(entries(document)))
        result = program.run(f"{reader} probe.toml", self.folder)
        return result.stderr.strip() if "probe.toml" in result.stderr else ""

    def table(self, reader: str, document: Any, place: Place) -> None:
        strange = changed(document, [*place, STRANGE], 1)
        unknown = f"unknown key `{STRANGE}`"
        _, found, listed = self.complaint(OLD, reader, strange).partition(unknown)
        keys = tuple(re.findall(r"`([\w-]+)`", listed))
        if not found or keys in self.seen:
            return
        self.listed.add(keys)
        # A made-up file may have another fault, which is now found first.
        if unknown not in self.complaint(NEW, reader, strange):
            return
        self.seen.add(keys)
        for key in keys:
            self.key(reader, document, [*place, key])

    def key(self, reader: str, document: Any, place: Place) -> None:
        name = ".".join(map(str, place))
        strange = changed(document, place, STRANGE)
        self.count += 1
        if f"unknown key `{place[-1]}`" in self.complaint(NEW, reader, strange):
            broken(f"the key {name} has gone")
            return
        listed = self.complaint(OLD, reader, strange).rpartition(STRANGE)[2]
        words = dict.fromkeys(re.findall(r"\w[\w-]*", listed))
        for value in [*SAMPLES, *words]:
            tried = changed(document, place, value)
            if not self.complaint(OLD, reader, tried):
                self.count += 1
                if complaint := self.complaint(NEW, reader, tried):
                    broken(f"{name} = {toml(value)}: {complaint}")
        for value, steps in NESTINGS:
            nested = changed(document, place, value)
            self.waiting.append((reader, nested, [*place, *steps]))


def examples() -> Iterator[tuple[str, str]]:
    for path in sorted(OLD_TREE.glob("examples/*.toml")):
        yield path.name, path.read_text()
    for path in sorted(OLD_TREE.glob("docs/**/*.md")):
        for text in re.findall(r"```toml\n(.*?)```", path.read_text(), re.DOTALL):
            yield f"an example of {path.name}", text


with scratch() as here:
    # The files that the examples name.
    for name in ["discs", "shared"]:
        (here / name).mkdir()
    OLD.output("lif new discs/work.dat", here)
    for example in OLD_TREE.glob("examples/*.*"):
        (here / example.name).write_bytes(example.read_bytes())
    search = Search(here)
    for name, text in examples():
        whole = tomllib.loads(text)
        for command in READERS:
            fault = search.complaint(OLD, command, whole)
            if not fault and (now := search.complaint(NEW, command, whole)):
                broken(f"{name}: {now}")
            if "unknown key" not in fault:
                for where in tables(whole, []):
                    search.waiting.append((command, whole, where))
    while search.waiting:
        search.table(*search.waiting.popleft())
    for missed in search.listed - search.seen:
        cannot(f"no strange key is refused today in the table that had {missed}")
    finish(search.count, f"keys and values of {len(search.seen)} kinds of table")
