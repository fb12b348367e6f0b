"""Checks of what structs and enums are made of. Each statement may use `it`, a reference to a value of the type."""

from collections.abc import Iterator
from dataclasses import dataclass

from .rustdoc import Item
from .syntax import Syntax


@dataclass(frozen=True)
class Shape:
    """The fields of a struct or a variant."""

    form: str
    """One of "unit", "tuple" and "named"."""
    fields: dict[str, str]
    """The type of each field that the docs show."""
    is_closed: bool
    """Whether another crate can build it."""


def shape_of(syntax: Syntax, item: Item) -> Shape:
    match item.inner["kind"]:
        case {"tuple": ids}:
            form = "tuple"
            has_private = None in ids
        case {"plain": named} | {"struct": named}:
            form = "named"
            ids = named["fields"]
            has_private = named["has_stripped_fields"]
        case _:
            form = "unit"
            ids = []
            has_private = False
    shown = item.crate.items(id for id in ids if id is not None)
    fields = {field.name: syntax.type(field.inner) for field in shown}
    return Shape(form, fields, is_closed=not (has_private or item.is_non_exhaustive))


def check_struct(syntax: Syntax, item: Item, path: str) -> Iterator[str]:
    shape = shape_of(syntax, item)
    for name, type in shape.fields.items():
        yield f"type_of(&it.{name}).is::<{type}>();"
    if shape.is_closed:
        yield _build(syntax, shape, path)


def check_enum(syntax: Syntax, item: Item, path: str) -> Iterator[str]:
    variants = item.crate.items(item.inner["variants"])
    for variant in variants:
        yield from _check_variant(syntax, variant, f"{path}::{variant.name}")
    if not (item.is_non_exhaustive or item.inner["has_stripped_variants"]):
        arms = "".join(f"{path}::{variant.name} {{ .. }} => {{}}" for variant in variants)
        yield f"match *it {{ {arms} }}"


def _check_variant(syntax: Syntax, variant: Item, path: str) -> Iterator[str]:
    shape = shape_of(syntax, variant)
    if shape.is_closed:
        yield _build(syntax, shape, path)
    if shape.form == "named" or not shape.is_closed:
        pattern = "".join(f"{name}: f{index}, " for index, name in enumerate(shape.fields))
        checks = "".join(f"type_of(f{index}).is::<{type}>();" for index, type in enumerate(shape.fields.values()))
        yield f"if let {path} {{ {pattern}.. }} = it {{ {checks} }}"
    if discriminant := variant.inner["discriminant"]:
        yield f"const _: () = assert!({path} as i128 == {discriminant['value']});"


def _build(syntax: Syntax, shape: Shape, path: str) -> str:
    if shape.form == "tuple":
        return f"let _: fn({', '.join(shape.fields.values())}) -> {syntax.self_type} = {path};"
    if shape.form == "named":
        return f"let _ = {path} {{ {', '.join(f'{name}: any()' for name in shape.fields)} }};"
    return f"let _: {syntax.self_type} = {path};"
