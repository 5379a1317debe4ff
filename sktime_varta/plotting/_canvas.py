"""What all plots share: the choice of series, a grid of axes, and the look."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from sktime_varta._base.typing import Array
from sktime_varta._forecasters.access import instance_of, label_of
from sktime_varta._forecasters.base import BaseVARTA

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MODEL, DATA, ACCENT, GUIDE = "#1f6fb2", "#333333", "#d95f02", "#b8bec6"
# Column names are not formulas, whatever signs they contain.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


class Subject:
    """What a plot shows: a forecaster of one instance, and the numbers of the `chosen` series."""

    def __init__(self, forecaster: BaseVARTA, series: Any) -> None:
        instance, self._label = instance_of(forecaster), label_of(forecaster)
        self.fit, self.origin, self.record = instance.fit, instance.origin, instance.origin.record
        self.chosen = self.record.positions(list(self.record.names) if series is None else series)

    def title(self, name: Hashable) -> str:
        """Name a series; that of a panel's item by the item, and its column if it has several."""
        if not self._label:
            return str(name)
        return self._label if len(self.record.names) == 1 else f"{self._label}: {name}"

    def times(self, rows: Array) -> pd.Index:
        """Return stamps that matplotlib can place."""
        stamps = self.record.timeline.labels(rows)
        return stamps.to_timestamp() if isinstance(stamps, pd.PeriodIndex) else stamps


def grid_for(count: int, height: float) -> tuple[int, tuple[float, float]]:
    """Return the columns, and the size of each axes, that fit wide axes onto about one screen."""
    if count <= 4:
        return 1, (8, height)
    if count <= 15:
        return 3, (4.4, height)
    return math.ceil(math.sqrt(0.6 * count)), (2.6, 1.15)


class Canvas:
    """The caller's `axes`, or else `count` new ones, each of `size` inches, in rows of `columns`.

    The figure around the caller's axes is left alone.
    """

    def __init__(self, axes: Any, count: int, columns: int, size: tuple[float, float]) -> None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            message = "Plots need matplotlib. Install it with: pip install 'sktime-varta[plot]'"
            raise ImportError(message) from error
        self._is_ours, columns = axes is None, min(columns, count)
        if self._is_ours:
            rows = -(-count // columns)
            # The margins hold the legend and the axis labels.
            inches = max(size[0] * columns + 0.5, 6), size[1] * rows + 0.8
            figure = pyplot.figure(figsize=inches, layout="constrained")
            axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
            for ax in axes:
                ax.spines[["top", "right"]].set_visible(False)
                ax.tick_params(labelsize="small")
        self.axes: list[Axes] = list(np.ravel(axes))
        if len(self.axes) != count:
            raise ValueError(
                f"This plot needs {count} axes, but got {len(self.axes)}. Pass that many, or "
                "choose other series."
            )

    def finish(self, xlabel: str = "", ylabel: str = "") -> Figure:
        """Add the labels that all axes have in common, and one legend."""
        # The first step may only lead to a subfigure.
        figure: Any = self.axes[0].figure.figure
        entries = {
            label: handle
            for ax in self.axes
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        if self._is_ours:
            style: dict[str, Any] = {"frameon": False, "fontsize": "small"}
            figure.legend(entries.values(), entries, loc="outside upper center", ncols=6, **style)
            for write, label in (figure.supxlabel, xlabel), (figure.supylabel, ylabel):
                if label:
                    write(label, fontsize="medium")
        else:
            # Among the data, only a frame tells a legend's markers from theirs.
            self.axes[0].legend(entries.values(), entries, fontsize="small")
            for ax in self.axes:
                ax.set_xlabel(ax.get_xlabel() or xlabel, **PLAIN)
                ax.set_ylabel(ax.get_ylabel() or ylabel, **PLAIN)
        return figure

    def hide_inner_ticks(self) -> None:
        """Keep tick labels only on the edges of a full grid whose axes have the same limits."""
        if self._is_ours:
            for ax in self.axes:
                ax.label_outer(remove_inner_ticks=True)


def entitle(ax: Axes, text: object) -> None:
    """Write a title that may contain a column name."""
    ax.set_title(str(text), fontsize="medium", **PLAIN)


def whole_ticks(axis: Any, most: int | Literal["auto"] = "auto") -> None:
    """Put ticks on whole numbers only."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
