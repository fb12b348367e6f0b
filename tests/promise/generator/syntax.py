"""Writes rustdoc's types, bounds and generics as Rust that another crate can compile."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from .rustdoc import Crate, Definition, Json, Release

PRELUDE = {
    *("AsRef", "Clone", "Copy", "Default", "Eq", "ExactSizeIterator", "Fn", "FnMut", "FnOnce", "From", "Future"),
    *("Into", "Iterator", "Option", "Ord", "PartialEq", "PartialOrd", "Send", "Sized", "String", "Sync", "TryFrom"),
    *("Box", "Unpin", "Vec"),
}
STANDARD_CRATES = {"alloc", "core", "std"}

# Rustdoc names another project's item by the module that defines it, which may be private.
PUBLIC_MODULES = {
    "p3_field::extension::binomial_extension": "p3_field::extension",
    "p3_field::field": "p3_field",
    "p3_goldilocks::goldilocks": "p3_goldilocks",
    "quinn::recv_stream": "quinn",
    "quinn::send_stream": "quinn",
    "quinn_proto::connection": "quinn",
    "serde_core::de": "serde::de",
    "serde_core::ser": "serde",
    "tracing_core::metadata": "tracing::metadata",
}


def foreign_path(definition: Definition) -> str:
    *modules, name = definition.path
    if modules[0] in STANDARD_CRATES:
        return name if name in PRELUDE else f"std::{modules[1]}::{name}"
    module = "::".join(modules)
    return f"{PUBLIC_MODULES.get(module, module)}::{name}"


def angled(arguments: Iterable[str]) -> str:
    listed = ", ".join(arguments)
    return f"<{listed}>" if listed else ""


def name_lifetimes(node: Any, name: Callable[[], str]) -> Any:
    """A copy in which each elided lifetime has a name. Those of `Fn(&T)` and `fn(&T)` are bound there, and stay."""
    if isinstance(node, list):
        return [name_lifetimes(each, name) for each in node]
    if not isinstance(node, dict):
        return name() if node == "'_" else node
    if "parenthesized" in node or "function_pointer" in node:
        return node
    named = {key: name_lifetimes(value, name) for key, value in node.items()}
    if "borrowed_ref" in named and named["borrowed_ref"]["lifetime"] is None:
        named["borrowed_ref"]["lifetime"] = name()
    return named


@dataclass(frozen=True)
class Generics:
    lifetimes: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    """Types and constants, as declared: `T`, or `const N: usize`."""
    names: tuple[str, ...] = ()
    """The same, as arguments."""
    predicates: tuple[str, ...] = ()

    def __add__(self, other: "Generics") -> "Generics":
        return Generics(
            self.lifetimes + other.lifetimes,
            self.parameters + other.parameters,
            self.names + other.names,
            self.predicates + other.predicates,
        )

    @property
    def declaration(self) -> str:
        return angled(self.lifetimes + self.parameters)

    @property
    def arguments(self) -> str:
        return angled(self.lifetimes + self.names)

    @property
    def where(self) -> str:
        return f" where {', '.join(self.predicates)}" if self.predicates else ""


@dataclass(frozen=True)
class Syntax:
    release: Release
    crate: Crate
    self_type: str = "Self"

    def with_self(self, self_type: str) -> "Syntax":
        return replace(self, self_type=self_type)

    def can_name(self, node: Any) -> bool:
        """Whether the docs show every type and trait in a piece of JSON."""
        if isinstance(node, list):
            return all(map(self.can_name, node))
        if not isinstance(node, dict):
            return True
        return ("path" not in node or self._name(node["id"]) is not None) and self.can_name(list(node.values()))

    def type(self, node: Json) -> str:
        ((kind, inner),) = node.items()
        match kind:
            case "resolved_path":
                return self.path(inner)
            case "generic":
                return self.self_type if inner == "Self" else inner
            case "primitive":
                return "!" if inner == "never" else inner
            case "tuple":
                return f"({''.join(self.type(each) + ',' for each in inner)})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref":
                target = self.type(inner["type"])
                if target.startswith(("dyn ", "impl ")) and " + " in target:
                    target = f"({target})"
                return f"&{inner['lifetime'] or ''} {'mut ' if inner['is_mutable'] else ''}{target}"
            case "impl_trait":
                return f"impl {self.bounds(inner)}"
            case "dyn_trait":
                traits = [self._binder(each) + self.path(each["trait"]) for each in inner["traits"]]
                return f"dyn {' + '.join(filter(None, [*traits, inner['lifetime']]))}"
            case "function_pointer":
                inputs = [input for _, input in inner["sig"]["inputs"]]
                return f"{self._binder(inner)}fn{self.signature(inputs, inner['sig']['output'])}"
            case "qualified_path":
                return f"<{self.type(inner['self_type'])} as {self.path(inner['trait'])}>::{inner['name']}"
        raise NotImplementedError(f"a type of kind {kind}")

    def path(self, node: Json, bindings: Iterable[str] = ()) -> str:
        """A type or a trait, with its arguments. A type that the docs do not show is left to inference."""
        name = self._name(node["id"])
        if name is None:
            return "_"
        match node["args"]:
            case {"parenthesized": call}:
                return name + self.signature(call["inputs"], call["output"])
            case {"angle_bracketed": {"args": arguments, "constraints": constraints}}:
                return name + angled([*map(self._argument, arguments), *map(self._constraint, constraints), *bindings])
        return name + angled(bindings)

    def signature(self, inputs: list[Json], output: Json | None) -> str:
        return f"({', '.join(map(self.type, inputs))}){self.returns(output)}"

    def returns(self, output: Json | None) -> str:
        return f" -> {self.type(output)}" if output else ""

    def bounds(self, nodes: list[Json]) -> str:
        return " + ".join(map(self._bound, nodes))

    def generics(self, node: Json) -> Generics:
        found = Generics(predicates=tuple(map(self._predicate, node["where_predicates"])))
        for parameter in node["params"]:
            name = parameter["name"]
            bounds = ""
            match parameter["kind"]:
                case {"lifetime": {"outlives": outlives}}:
                    found += Generics(lifetimes=(name,))
                    bounds = " + ".join(outlives)
                case {"type": {"is_synthetic": False, "bounds": nodes}}:
                    found += Generics(parameters=(name,), names=(name,))
                    bounds = self.bounds(nodes)
                case {"const": {"type": type}}:
                    found += Generics(parameters=(f"const {name}: {self.type(type)}",), names=(name,))
            if bounds:
                found += Generics(predicates=(f"{name}: {bounds}",))
        return found

    def _name(self, id: int) -> str | None:
        definition = self.crate.definition(id)
        if definition is None:
            return None
        if not self.release.is_ours(definition):
            return foreign_path(definition)
        export = self.release.main_export(definition)
        return str(export) if export else None

    def _argument(self, node: Json) -> str:
        if "type" in node:
            return self.type(node["type"])
        return node["const"]["expr"] if "const" in node else node["lifetime"]

    def _constraint(self, node: Json) -> str:
        binding = node["binding"]
        if "equality" in binding:
            return f"{node['name']} = {self.type(binding['equality']['type'])}"
        return f"{node['name']}: {self.bounds(binding['constraint'])}"

    def _binder(self, node: Json) -> str:
        lifetimes = angled(parameter["name"] for parameter in node["generic_params"])
        return f"for{lifetimes} " if lifetimes else ""

    def _bound(self, node: Json) -> str:
        match node:
            case {"trait_bound": bound}:
                return self._binder(bound) + ("?" if bound["modifier"] == "maybe" else "") + self.path(bound["trait"])
            case {"use": captures}:
                return f"use<{', '.join(name for capture in captures for name in capture.values())}>"
        return node["outlives"]

    def _predicate(self, node: Json) -> str:
        if bound := node.get("bound_predicate"):
            return f"{self._binder(bound)}{self.type(bound['type'])}: {self.bounds(bound['bounds'])}"
        return f"{node['lifetime_predicate']['lifetime']}: {' + '.join(node['lifetime_predicate']['outlives'])}"
