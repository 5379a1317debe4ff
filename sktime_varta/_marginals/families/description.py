"""Our families as plain data: a name, the constructor's arguments, and what a fit learnt."""

import inspect
from typing import Any

from sktime_varta._marginals import families
from sktime_varta._marginals.families.constant import Constant
from sktime_varta._marginals.families.empirical import Empirical
from sktime_varta._marginals.families.family import Family

# The public names of families never change.
KINDS: dict[str, Any] = {name: getattr(families, name) for name in families.__all__}
KINDS["Constant"] = Constant
_LEARNT = {
    "params": "params",
    "effects": "effects",
    "resolution": "_resolution",
    "met_an_end": "_met_an_end",
    "has_corrections": "_has_corrections",
}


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
