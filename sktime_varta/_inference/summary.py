"""A titled set of facts, tables and notes that reads well as text and as HTML."""

import textwrap
from dataclasses import dataclass
from html import escape

import pandas as pd

# It fits a terminal, and a notebook's cell without a scroll bar.
_WIDTH = 88


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """What `summary` and `report` return. Print it, or let a notebook show it.

    Attributes
    ----------
    title : str
    facts : dict of str
    tables : dict of pandas.DataFrame
    notes : list of str
    """

    title: str
    facts: dict[str, str]
    tables: dict[str, pd.DataFrame]
    notes: list[str]

    def __repr__(self) -> str:
        indent = max(map(len, self.facts)) + 2
        lines = [self.title, "=" * len(self.title)]
        lines += [_wrap(f"{name:<{indent}}", fact) for name, fact in self.facts.items()]
        for heading, table in self.tables.items():
            lines += ["", heading, "-" * len(heading), _as_text(table).to_string()]
        if self.notes:
            lines += ["", *(_wrap("* ", note) for note in self.notes)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        parts = [
            f"<h3>{escape(self.title)}</h3>",
            pd.Series(self.facts).to_frame().to_html(header=False),
        ]
        for heading, table in self.tables.items():
            parts += [f"<h4>{escape(heading)}</h4>", _as_text(table).to_html()]
        parts += ["<ul>", *(f"<li>{escape(note)}</li>" for note in self.notes), "</ul>"]
        # The classes keep a notebook from typesetting dollar signs in names as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _wrap(lead: str, text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead))


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    def text(value: float, column: str) -> str:
        if column in ("p-value", "pvalue"):
            return f"{value:.4f}"
        if column in ("t-value", "statistic"):
            return f"{value:.2f}"
        return f"{value:.4f}" if 1e-3 <= abs(value) < 1e5 or not value else f"{value:.2e}"

    return table.apply(lambda column: column.map(lambda value: text(value, column.name)))
