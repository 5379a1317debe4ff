"""A family's constructor arguments, as scikit-learn and sktime expect to get and set them."""

import inspect
from typing import Any


def arguments_of(family: Any) -> dict[str, Any] | None:
    """Return the arguments that build this family again; None if its attributes do not give them.

    sktime clones whatever has `get_params` by its constructor, which would lose a fitted law's
    effects, or fail on a user's constructor that renames or converts its arguments.
    """
    try:
        arguments = _stored(family)
        rebuilt = type(family)(**arguments)
        same = all(value is arguments.get(name) for name, value in _stored(rebuilt).items())
        return arguments if same and rebuilt == family else None
    except (AttributeError, TypeError, ValueError):
        return None


def with_nested(arguments: dict[str, Any]) -> dict[str, Any]:
    """Add the arguments of the families among them, under names such as ``base__upper``."""
    return arguments | {
        f"{name}__{inner}": value
        for name, part in arguments.items()
        if hasattr(part, "get_params") and not inspect.isclass(part)
        for inner, value in part.get_params().items()
    }


def rebuilt_with(family: Any, changes: dict[str, Any]) -> Any:
    """Return a new family with some arguments, or those of its parts, changed."""
    arguments = arguments_of(family) or {}
    if strangers := [key for key in changes if key.partition("__")[0] not in arguments]:
        raise ValueError(f"{family!r} has no argument {strangers}; it has {list(arguments)}.")
    arguments |= {key: value for key, value in changes.items() if "__" not in key}
    for name in {key.partition("__")[0] for key in changes if "__" in key}:
        prefix = f"{name}__"
        own = {k.removeprefix(prefix): v for k, v in changes.items() if k.startswith(prefix)}
        arguments[name] = rebuilt_with(arguments[name], own)
    return type(family)(**arguments)


def _stored(family: Any) -> dict[str, Any]:
    named = [
        name
        for name, each in inspect.signature(type(family)).parameters.items()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    return {name: getattr(family, name) for name in named} | dict(family.params)
