"""Families by name, and as plain data: the constructor's arguments, and what a fit learnt."""

import inspect
from typing import Any

from sktime_varta._marginals import families
from sktime_varta._marginals.families import BoundInflated, Empirical, Family, Rounded, ZeroInflated
from sktime_varta._marginals.families.constant import Constant

# The public names of families never change.
KINDS: dict[str, Any] = {name: getattr(families, name) for name in families.__all__}
_LEARNT = {
    "params": "params",
    "effects": "effects",
    "resolution": "_resolution",
    "met_an_end": "_met_an_end",
    "has_corrections": "_has_corrections",
}
_FAMILIES = {family.name: family for family in KINDS.values() if "name" in vars(family)}
KINDS["Constant"] = Constant
_PREFIXES = {"zero_inflated_": ZeroInflated, "bound_inflated_": BoundInflated, "rounded_": Rounded}


def described(family: Family) -> dict[str, Any]:
    """Return what `from_description` builds the family from; its parts stay families."""
    arguments, parts = {}, ()
    for name, each in inspect.signature(type(family)).parameters.items():
        if each.kind is each.VAR_POSITIONAL:
            parts = getattr(family, name)
        elif each.kind is not each.VAR_KEYWORD:
            arguments[name] = (
                family.params[name] if name in family.params else getattr(family, name)
            )
    found: dict[str, Any] = {"kind": type(family).__name__, "parts": parts, "arguments": arguments}
    if isinstance(family, Empirical) and family.params:
        found |= {"reference": family.reference, "knots": family.knots}
    return found | {
        key: vars(family)[name] for key, name in _LEARNT.items() if name in vars(family)
    }


def from_description(
    kind: str,
    parts: tuple,
    arguments: dict[str, Any],
    reference: Family | None = None,
    knots: tuple = (),
    **learnt: Any,
) -> Family:
    """Build a family again."""
    family = KINDS[kind](*parts, **arguments)
    if reference is not None:
        shared = {name: getattr(reference, name) for name in ("parameters", "support", "_atoms")}
        family = family._replace(reference=reference, knots=knots, **shared)
    return family._replace(**{_LEARNT[key]: value for key, value in learnt.items()})


def as_family(spec: object) -> Family:
    """Return the family that a name, a class or an object stands for, without parameter values."""
    if isinstance(spec, type) and issubclass(spec, Family):
        spec = spec()
    if isinstance(spec, Family):
        return spec._bare()
    if isinstance(spec, str):
        if spec in _FAMILIES:
            return _FAMILIES[spec]()._bare()
        for prefix, wrapper in _PREFIXES.items():
            if spec.startswith(prefix):
                return wrapper(as_family(spec.removeprefix(prefix)))._bare()
    raise ValueError(
        f"Unknown marginal family {spec!r}. Use 'auto', a Family object, or one of "
        f"{', '.join(_FAMILIES)}; a name may take a prefix: {', '.join(_PREFIXES)}."
    )
