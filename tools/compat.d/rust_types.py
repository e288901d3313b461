"""Compares the type of each public Rust item, which cargo-semver-checks does not.

It also sees a lost re-export of another crate's item, a lost trait implementation and a lost
feature. A type may move or be renamed, so long as its released path still leads to it.
"""

import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from common import NEW_TREE, OLD_TREE, broken, cannot, finish
from crates import BUILDS, libraries

# These say nothing of what a caller may write.
IGNORED = {"id", "lifetime", "is_synthetic", "has_body", "default_unstable"}


@dataclass(frozen=True)
class Item:
    document: Any
    data: Any

    @property
    def kind(self) -> str:
        return str(next(iter(self.data["inner"])))

    @property
    def inner(self) -> Any:
        return self.data["inner"][self.kind]

    def all(self, ids: list[int | None]) -> Iterator["Item"]:
        found = (self.document["index"].get(str(number)) for number in ids)
        return (Item(self.document, data) for data in found if data)

    def definition(self, number: int) -> str:
        """The path where an item that this one mentions is defined."""
        summary = self.document["paths"].get(str(number))
        return "::".join(summary["path"]) if summary else "(private)"


class Interface:
    """The public items of one tree, under one choice of features."""

    def __init__(self, target: Path, build: str) -> None:
        paths = sorted(target.glob(f"compat/{build}/*.json"))
        documents = [json.loads(path.read_text()) for path in paths]
        self.defined: dict[str, Item] = {}
        for document in documents:
            for number, summary in document["paths"].items():
                if summary["crate_id"] == 0 and number in document["index"]:
                    key = "::".join([summary["kind"], *summary["path"]])
                    self.defined[key] = Item(document, document["index"][number])
        self.items: list[tuple[str, Item]] = []
        for document in documents:
            root = Item(document, document["index"][str(document["root"])])
            self.items += self.walk(root.data["name"], root)
        self.names: dict[str, str] = {}

    def target(self, user: Item, number: int) -> Item | None:
        """The item that `user` mentions, in whichever crate it is."""
        summary = user.document["paths"].get(str(number), {"kind": "", "path": []})
        key = "::".join([summary["kind"], *summary["path"]])
        return next(user.all([number]), self.defined.get(key))

    def walk(self, path: str, item: Item) -> Iterator[tuple[str, Item]]:
        alias = item.inner["type"] if item.kind == "type_alias" else {}
        plain = alias.get("resolved_path")
        if plain and not plain["args"]:
            item = self.target(item, plain["id"]) or item
        yield path, item
        if item.kind == "module":
            yield from self.children(path, item)

    def children(self, path: str, module: Item) -> Iterator[tuple[str, Item]]:
        for child in module.all(module.inner["items"]):
            if child.data["visibility"] != "public":
                continue
            if child.kind != "use":
                yield from self.walk(f"{path}::{child.data['name']}", child)
                continue
            source = self.target(child, child.inner["id"])
            if source and child.inner["is_glob"] and source.kind == "module":
                yield from self.children(path, source)
            else:
                yield from self.walk(f"{path}::{child.inner['name']}", source or child)

    def definitions(self) -> dict[str, str]:
        """Where each public type or trait is defined, by each of its public paths."""
        kinds = {"struct", "enum", "union", "trait", "type_alias"}
        listed = [(path, item) for path, item in self.items if item.kind in kinds]
        return {path: item.definition(item.data["id"]) for path, item in listed}

    def spell(self, item: Item, value: Any, generics: dict[str, str]) -> str:
        """A type or a signature as text, with nothing in it that a caller cannot see."""
        if isinstance(value, list):
            parts = [self.spell(item, part, generics) for part in value]
            return ", ".join(part for part in parts if part)
        if not isinstance(value, dict):
            return str(value or "")
        if "generic" in value:
            return generics.setdefault(value["generic"], f"T{len(generics)}")
        if "path" in value and "id" in value:
            defined = item.definition(value["id"])
            arguments = self.spell(item, value["args"], generics)
            name = self.names.get(defined, defined)
            return f"{name}<{arguments}>" if arguments else name
        if "inputs" in value and "is_c_variadic" in value:
            value = {**value, "inputs": [kind for _, kind in value["inputs"]]}
        if "kind" in value and "name" in value:
            value = {} if "lifetime" in value["kind"] else {"bounds": value["kind"]}
        parts = []
        for key, part in value.items():
            if key not in IGNORED and (text := self.spell(item, part, generics)):
                is_plain = key in {"resolved_path", "primitive", "type", "args"}
                parts.append(text if is_plain else f"{key}({text})")
        return " ".join(parts)

    def signatures(self, path: str, item: Item, owner: str = "") -> Iterator[str]:
        """One line for each thing that a caller can rely on in `item`."""

        def line(value: Any) -> str:
            return f"{path}: {self.spell(item, value, {'Self': owner or 'Self'})}"

        def members(ids: list[int | None], owner: str) -> Iterator[str]:
            for member in item.all(ids):
                if member.data["visibility"] in ("public", "default"):
                    name = f"{path}::{member.data['name']}"
                    yield from self.signatures(name, member, owner)

        inner = item.inner
        yield f"{path} exists"
        if item.kind == "function":
            yield line([inner["sig"], inner["generics"], inner["header"]["is_async"]])
        elif item.kind == "struct_field":
            yield line(inner)
        elif item.kind in ("constant", "static", "assoc_const", "type_alias"):
            yield line(inner["type"])
        elif item.kind == "assoc_type":
            yield line([inner["bounds"], inner["type"]])
        elif item.kind == "trait":
            yield line(inner["bounds"])
            yield from members(inner["items"], "")
        elif item.kind in ("struct", "variant") and isinstance(inner["kind"], dict):
            fields = next(iter(inner["kind"].values()))
            yield from members(
                fields if isinstance(fields, list) else fields["fields"], ""
            )
        elif item.kind == "enum":
            yield from members(inner["variants"], "")
        if item.kind not in ("struct", "enum", "union"):
            return
        for block in item.all(inner["impls"]):
            about = block.inner
            if about["blanket_impl"] or about["is_synthetic"]:
                continue
            own = self.spell(block, about["for"], {})
            if not about["trait"]:
                yield from members(about["items"], own)
                continue
            trait = self.spell(block, about["trait"], {"Self": own})
            if "(private)" not in trait and "StructuralPartialEq" not in trait:
                yield f"{own} implements {trait}"
                for member in block.all(about["items"]):
                    if member.kind == "assoc_type":
                        name = f"<{own} as {trait}>::{member.data['name']}"
                        yield from self.signatures(name, member, own)

    def lines(self) -> set[str]:
        return {line for pair in self.items for line in self.signatures(*pair)}


def compare(build: str) -> set[str]:
    old = Interface(Path(sys.argv[3]), build)
    new = Interface(Path(sys.argv[4]), build)
    # A type is known on both sides by the place where the release defined it.
    released = old.definitions()
    old.names = {defined: defined for defined in released.values()}
    for path, defined in new.definitions().items():
        if path in released:
            new.names[defined] = released[path]
    before = old.lines()
    after = new.lines()
    if not any("implements" in line for line in before):
        cannot("rustdoc's JSON has changed its form")
    for line in sorted(before - after):
        start = line.partition(": ")[0] + ": "
        now = [other[len(start) :] for other in after if other.startswith(start)]
        broken(f"no longer so: {line}" + "".join(f"\n  now: {text}" for text in now))
    return before


present = libraries(NEW_TREE)
for crate, features in libraries(OLD_TREE).items():
    for feature in features - present.get(crate, set()):
        broken(f"{crate} has lost its feature {feature}")
finish(len(set().union(*map(compare, BUILDS))), "public Rust items and their types")
