"""A release's rustdoc, as JSON: its items, and the public paths that lead to them, across crates."""

import json
import os
import subprocess
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]

# Rustdoc's JSON is unstable. This is the version that Rust 1.95 writes.
FORMAT_VERSION = 57


@dataclass(frozen=True)
class Definition:
    """Where an item is defined, private modules included. Unlike an id, it means the same in every crate."""

    path: tuple[str, ...]
    kind: str


@dataclass(frozen=True)
class Item:
    """An item, with the crate to which the ids inside it refer."""

    crate: "Crate"
    json: Json

    @property
    def name(self) -> str:
        return self.json["name"]

    @property
    def kind(self) -> str:
        return next(iter(self.json["inner"]))

    @property
    def inner(self) -> Json:
        return self.json["inner"][self.kind]

    @property
    def is_non_exhaustive(self) -> bool:
        return "non_exhaustive" in self.json["attrs"]


class Crate:
    def __init__(self, file: Path) -> None:
        self.name = file.stem
        self._json = json.loads(file.read_bytes())
        if self._json["format_version"] != FORMAT_VERSION:
            raise SystemExit(f"{file} has format {self._json['format_version']}, and only {FORMAT_VERSION} is read")
        self.root = self.item(self._json["root"])

    def item(self, id: int) -> Item:
        return Item(self, self._json["index"][str(id)])

    def items(self, ids: Iterable[int]) -> list[Item]:
        return [self.item(id) for id in ids]

    def own_items(self) -> list[Item]:
        return [Item(self, item) for item in self._json["index"].values() if item["crate_id"] == 0]

    def definition(self, id: int) -> Definition | None:
        summary = self._json["paths"].get(str(id))
        return Definition(tuple(summary["path"]), summary["kind"]) if summary else None


@dataclass(frozen=True)
class Export:
    """One public path."""

    path: tuple[str, ...]
    definition: Definition
    item: Item | None
    """None for an item of another project."""

    def __str__(self) -> str:
        return "::".join(self.path)


class Release:
    def __init__(self, crates: list[Crate]) -> None:
        self.crates = {crate.name: crate for crate in crates}
        self._items = {
            definition: item
            for crate in crates
            for item in crate.own_items()
            if (definition := crate.definition(item.json["id"]))
        }
        self.exports = {crate.name: sorted(self._walk(crate.root, (crate.name,)), key=str) for crate in crates}
        self._exports_of: defaultdict[Definition, list[Export]] = defaultdict(list)
        for exports in self.exports.values():
            for export in exports:
                self._exports_of[export.definition].append(export)

    def is_ours(self, definition: Definition) -> bool:
        return definition.path[0] in self.crates

    def main_export(self, definition: Definition) -> Export | None:
        """The shortest path, in the defining crate if it has one. None if the docs do not show the item."""

        def rank(export: Export) -> tuple[bool, int, tuple[str, ...]]:
            return export.path[0] != definition.path[0], len(export.path), export.path

        return min(self._exports_of[definition], key=rank, default=None)

    def _walk(self, module: Item, prefix: tuple[str, ...]) -> Iterator[Export]:
        for member in module.crate.items(module.inner["items"]):
            is_use = member.kind == "use"
            definition = module.crate.definition(member.inner["id"] if is_use else member.json["id"])
            if definition is None or (self.is_ours(definition) and definition not in self._items):
                continue  # A re-export of something hidden.
            item = self._items.get(definition)
            if is_use and member.inner["is_glob"]:
                if item is None or item.kind != "module":
                    raise NotImplementedError(f"a glob of {member.inner['source']}")
                yield from self._walk(item, prefix)
                continue
            path = (*prefix, member.inner["name"] if is_use else member.name)
            yield Export(path, definition, item)
            if item and item.kind == "module":
                yield from self._walk(item, path)


def document(source: Path, packages: list[str], target: Path) -> Release:
    """Runs rustdoc on the workspace in `source`."""
    settings = {
        "CARGO_TARGET_DIR": str(target),
        "RUSTC_BOOTSTRAP": "1",
        "RUSTDOCFLAGS": "-Zunstable-options --output-format json",
    }
    command = ["cargo", "doc", "--locked", "--no-deps", "--lib", *(f"--package={name}" for name in packages)]
    subprocess.run(command, cwd=source, env=os.environ | settings, check=True)
    return Release([Crate(target / "doc" / f"{name.replace('-', '_')}.json") for name in packages])
