"""Checks of functions, methods and constants."""

import json
from collections.abc import Iterator

from .rustdoc import Item, Json
from .syntax import Generics, Syntax, angled, name_lifetimes

RECEIVER_LIFETIME = "'this"


def check_value(syntax: Syntax, item: Item, path: str, outer: Generics) -> Iterator[str]:
    """Statements that use a function or a constant. `outer` has the generics of its `impl` or trait."""
    if item.kind == "function":
        yield from _check_function(syntax, item, path, outer)
    elif item.kind in ("constant", "assoc_const"):
        yield _within(outer, item.name, f"let _: {syntax.type(item.inner['type'])} = const {{ {path} }};")
    else:
        raise NotImplementedError(f"{path}, of kind {item.kind}")


def _check_function(syntax: Syntax, item: Item, path: str, outer: Generics) -> Iterator[str]:
    header = item.inner["header"]
    if header["is_unsafe"]:
        raise NotImplementedError(f"{path}, which is unsafe")
    own = syntax.generics(item.inner["generics"])
    generics = outer + own
    callee = f"{path}::{angled(own.names)}" if own.names else path
    inputs, output, receiver = _without_self(item.inner["sig"])

    # A pointer allows no coercion of the arguments, so it is the stricter check, where its type can be written.
    has_pointer = not header["is_async"] and '"impl_trait"' not in json.dumps(item.inner["sig"])
    if has_pointer:
        binder = f"for{receiver.declaration} " if receiver.lifetimes else ""
        yield _within(generics, item.name, f"let _: {binder}fn{syntax.signature(inputs, output)} = {callee};")
        if not header["is_const"]:
            return

    generics += receiver
    names = [f"a{index}" for index in range(len(inputs))]
    parameters = ", ".join(f"{name}: {syntax.type(input)}" for name, input in zip(names, inputs, strict=True))
    call = f"{callee}({', '.join(names)})"
    head = f"{generics.declaration}({parameters})"
    qualifier = "const " if header["is_const"] else "async " if header["is_async"] else ""
    body = f"{call}.await" if header["is_async"] else call
    yield f"{qualifier}fn call_{item.name}{head}{syntax.returns(output)}{generics.where} {{ {body} }}"

    # Rustdoc does not say whether a future is `Send`. All of ours are, and whoever spawns one relies on it.
    if header["is_async"] or syntax.returns(output).startswith(" -> impl Future"):
        sendable = generics + Generics(predicates=tuple(f"{name}: Send + Sync" for name in own.names))
        yield f"fn spawn_{item.name}{head}{sendable.where} {{ is_send({call}); }}"


def _without_self(signature: Json) -> tuple[list[Json], Json | None, Generics]:
    """The inputs and output as a free function has them, and the lifetime that this takes, if any."""
    inputs = [input for _, input in signature["inputs"]]
    output = signature["output"]
    borrows_self = inputs and signature["inputs"][0][0] == "self" and "borrowed_ref" in inputs[0]
    if not borrows_self:
        return inputs, output, Generics()
    named = inputs[0]["borrowed_ref"]["lifetime"]
    named_output = name_lifetimes(output, lambda: named or RECEIVER_LIFETIME)
    if named or named_output == output:
        return inputs, named_output, Generics()
    receiver = name_lifetimes(inputs[0], lambda: RECEIVER_LIFETIME)
    return [receiver, *inputs[1:]], named_output, Generics(lifetimes=(RECEIVER_LIFETIME,))


def _within(generics: Generics, name: str, statement: str) -> str:
    if not generics.declaration:
        return statement
    return f"fn name_{name}{generics.declaration}(){generics.where} {{ {statement} }}"
