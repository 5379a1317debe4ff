"""An immutable table of rows to which appending is cheap however long it is."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sktime_varta._base.typing import Array


@dataclass(frozen=True, eq=False)
class History:
    """Rows in chunks, each over twice as long as the next, so there are only a few."""

    chunks: tuple[Array, ...]

    def __len__(self) -> int:
        return sum(map(len, self.chunks))

    def read(self, start: int, stop: int) -> Array:
        """Return a copy of some rows; those past the end are NaN."""
        rows = np.full((stop - start, self.chunks[0].shape[1]), np.nan)
        for chunk in self.chunks:
            part = chunk[max(start, 0) : max(stop, 0)]
            rows[max(-start, 0) :][: len(part)] = part
            start, stop = start - len(chunk), stop - len(chunk)
        return rows

    def written(self, start: int, rows: Array) -> Self:
        """Return the history with `rows` from `start` on, which is at most its length."""
        stop = start + len(rows)
        chunks = []
        for chunk in self.chunks:
            if start > 0:
                chunks.append(chunk[:start])
            start -= len(chunk)
        chunks.append(np.concatenate([rows, self.read(stop, max(stop, len(self)))]))
        while len(chunks) > 1 and len(chunks[-2]) <= 2 * len(chunks[-1]):
            chunks[-2:] = [np.concatenate(chunks[-2:])]
        return type(self)(tuple(chunks))
