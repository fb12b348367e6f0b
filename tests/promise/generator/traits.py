"""Checks of traits, and of which types implement them."""

from collections import defaultdict
from collections.abc import Iterator

from .functions import check_value
from .rustdoc import Item, Json, Release
from .syntax import Generics, Syntax, name_lifetimes

# Stable Rust cannot name the first three, and a bound of `Drop` is of no use.
UNUSABLE_TRAITS = {"Freeze", "StructuralPartialEq", "UnsafeUnpin", "Drop"}


def check_trait(syntax: Syntax, item: Item, path: str) -> Iterator[str]:
    if item.inner["generics"]["params"]:
        raise NotImplementedError(f"{path}, which is a generic trait")
    members = item.crate.items(item.inner["items"])
    supertraits = syntax.bounds(item.inner["bounds"])

    # The parameter lets the supertraits be assumed, and no others.
    yield "struct Implementor<Any>(Any);"
    assumed = f" where Self: {supertraits}" if supertraits else ""
    required = "\n".join(_stub(syntax, member) for member in members if _is_required(member))
    yield f"impl<Any> {path} for Implementor<Any>{assumed} {{ {required} }}"
    if supertraits:
        yield f"trait Implied: {supertraits} {{}}"
        yield f"impl<Any: {path}> Implied for Any {{}}"

    unsized = " + ?Sized" if item.inner["is_dyn_compatible"] else ""
    if item.inner["is_dyn_compatible"]:
        yield f"let _: &dyn {path};"
    for member in members:
        needs_size = member.kind == "function" and member.inner["generics"]["where_predicates"]
        bound = f"Any: {path}{'' if needs_size else unsized}"
        outer = Generics(parameters=("Any",), names=("Any",), predicates=(bound,))
        yield from check_value(syntax.with_self("Any"), member, f"<Any as {path}>::{member.name}", outer)


def _is_required(member: Item) -> bool:
    return not member.inner["has_body"] if member.kind == "function" else member.inner["value"] is None


def _stub(syntax: Syntax, member: Item) -> str:
    if member.kind == "assoc_const":
        return f"const {member.name}: {syntax.type(member.inner['type'])} = any();"
    signature = member.inner["sig"]
    generics = syntax.generics(member.inner["generics"])
    inputs = ", ".join(
        f"{'self' if name == 'self' else '_'}: {syntax.type(type)}" for name, type in signature["inputs"]
    )
    head = f"{'async ' if member.inner['header']['is_async'] else ''}fn {member.name}{generics.declaration}"
    return f"{head}({inputs}){syntax.returns(signature['output'])}{generics.where} {{ any() }}"


def impl_header(syntax: Syntax, impl: Item) -> tuple[Generics, Json, Json | None]:
    """An impl's generics, type and trait, with every lifetime named."""
    lifetimes: list[str] = []

    def fresh() -> str:
        lifetimes.append(f"'l{len(lifetimes)}")
        return lifetimes[-1]

    type, trait = name_lifetimes([impl.inner["for"], impl.inner["trait"]], fresh)
    return syntax.generics(impl.inner["generics"]) + Generics(lifetimes=tuple(lifetimes)), type, trait


def check_impls(release: Release, crate_name: str) -> list[str]:
    """A block for each type, in which the traits that it implements are the supertraits of one more."""
    crate = release.crates[crate_name]
    syntax = Syntax(release, crate)
    traits_of: defaultdict[tuple[str, Generics], set[str]] = defaultdict(set)
    for impl in crate.own_items():
        if impl.kind != "impl" or impl.inner["blanket_impl"] or impl.inner["is_negative"]:
            continue
        generics, type, trait = impl_header(syntax, impl)
        if trait is None or trait["path"] in UNUSABLE_TRAITS or not syntax.can_name([type, trait]):
            continue
        inside = syntax.with_self(syntax.type(type))
        bindings = [
            f"{member.name} = {inside.type(member.inner['type'])}"
            for member in crate.items(impl.inner["items"])
            if member.kind == "assoc_type" and syntax.can_name(member.inner)
        ]
        traits_of[inside.self_type, generics].add(inside.path(trait, bindings))
    return [
        f"{{ trait Has{generics.declaration}: {' + '.join(sorted(traits))}{generics.where} {{}}"
        f" impl{generics.declaration} Has{generics.arguments} for {type}{generics.where} {{}} }}"
        for (type, generics), traits in sorted(traits_of.items(), key=lambda entry: repr(entry[0]))
    ]
