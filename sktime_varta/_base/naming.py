"""Names: public ones that do not depend on where their code lives, and lists in messages."""

import inspect
from collections.abc import Hashable, Sequence


def publish(module: str, *classes: type) -> None:
    """Make pickles and documentation name these classes by their public `module`."""
    for cls in classes:
        # doctest skips a method whose module is not that of its class.
        for each in (cls, *filter(inspect.isfunction, vars(cls).values())):
            each.__module__ = module


def listed(names: Sequence[Hashable], most: int = 5) -> str:
    """Name the first few series or instances, and count the rest."""
    others = len(names) - most
    return f"{list(names[:most])}" + (f" and {others} more" if others > 0 else "")
