"""Public names that do not depend on where their code lives."""

import inspect


def publish(module: str, *classes: type) -> None:
    """Make pickles and documentation name these classes by their public `module`."""
    for cls in classes:
        # doctest skips a method whose module is not that of its class.
        for each in (cls, *filter(inspect.isfunction, vars(cls).values())):
            each.__module__ = module
