"""A crate's checks: one function for each public path, and one for the crate's trait impls."""

from collections.abc import Iterable, Iterator

from .functions import check_value
from .rustdoc import Export, Item, Release
from .shapes import check_enum, check_struct
from .syntax import Generics, Syntax, angled, foreign_path
from .traits import check_impls, check_trait, impl_header


def check_crate(release: Release, name: str) -> str:
    functions = [_check_export(release, export) for export in release.exports[name]]
    if impls := check_impls(release, name):
        functions.append(_function("impls()", impls))
    return "\n\n".join([f"use {name} as _;\n\nuse crate::support::*;", *functions])


def _function(head: str, statements: Iterable[str]) -> str:
    body = "\n".join(statements)
    return f"fn {head} {{\n{body}\n}}"


def _check_export(release: Release, export: Export) -> str:
    name = "_".join([export.definition.kind, *export.path[1:]])
    path = str(export)
    item = export.item
    is_main = item is not None and export == release.main_export(export.definition)
    if export.definition.kind == "trait" and not is_main:
        main = str(release.main_export(export.definition)) if item else foreign_path(export.definition)
        return _function(f"{name}()", _same_trait(path, main))
    if item is None or item.kind == "module":
        return _function(f"{name}()", [f"use {path} as _;"])

    syntax = Syntax(release, item.crate)
    if item.kind == "trait":
        return _function(f"{name}()", check_trait(syntax, item, path))
    if item.kind not in ("struct", "enum", "type_alias"):
        return _function(f"{name}()", check_value(syntax, item, path, Generics()))

    generics = syntax.generics(item.inner["generics"])
    syntax = syntax.with_self(path + generics.arguments)
    statements = list(_check_type(syntax, item, path))
    if not is_main:
        statements.append(f"type_of(it).is::<{release.main_export(export.definition)}{generics.arguments}>();")
    elif item.kind != "type_alias":
        statements += _check_methods(syntax, item)
    return _function(f"{name}{generics.declaration}(it: &{syntax.self_type}){generics.where}", statements)


def _same_trait(path: str, main: str) -> Iterator[str]:
    yield f"fn there<Any: {path}>() {{ back::<Any>(); }}"
    yield f"fn back<Any: {main}>() {{ there::<Any>(); }}"


def _check_type(syntax: Syntax, item: Item, path: str) -> Iterator[str]:
    if item.kind == "struct":
        yield from check_struct(syntax, item, path)
    elif item.kind == "enum":
        yield from check_enum(syntax, item, path)
    else:
        yield f"type_of(it).is::<{syntax.type(item.inner['type'])}>();"
    yield from _check_defaults(syntax, item, path)


def _check_defaults(syntax: Syntax, item: Item, path: str) -> Iterator[str]:
    """That a type's parameters may be left out, and what they then are."""
    given: list[str] = []
    defaults: list[str] = []
    for parameter in item.inner["generics"]["params"]:
        if default := parameter["kind"].get("type", {}).get("default"):
            defaults.append(syntax.type(default))
        else:
            given.append(parameter["name"])
    if defaults:
        yield f"let short: &{path}{angled(given)} = any();"
        yield f"type_of(short).is::<{path}{angled(given + defaults)}>();"


def _check_methods(syntax: Syntax, item: Item) -> Iterator[str]:
    for impl in item.crate.items(item.inner["impls"]):
        if impl.inner["trait"] is not None:
            continue
        generics, type, _ = impl_header(syntax, impl)
        inside = syntax.with_self(syntax.type(type))
        owner = inside.self_type.replace("<", "::<", 1)
        for member in item.crate.items(impl.inner["items"]):
            yield from check_value(inside, member, f"{owner}::{member.name}", generics)
