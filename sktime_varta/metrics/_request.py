"""Let metrics that need different levels share one call of sktime's ``evaluate``."""

from typing import Self


class Request(str):
    """The value of a metric's ``scitype:y_pred`` tag, marked with the metric's name.

    ``evaluate`` groups metrics by this tag and names a timing column after each group. Two
    metrics of a group that need different levels both claim that column, and it fails with
    "cannot reindex on an axis with duplicate labels". So a request equals the plain tag
    value, by which sktime picks the predict method, but differs from the request of a metric
    with another name, and formats as its own column name.
    """

    owner: str

    def __new__(cls, kind: str, owner: str = "") -> Self:
        # The default is for copy and pickle, which restore the attribute afterwards.
        request = super().__new__(cls, kind)
        request.owner = owner
        return request

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Request) and other.owner != self.owner:
            return False
        return super().__eq__(other)

    __ne__ = object.__ne__
    __hash__ = str.__hash__

    def __format__(self, spec: str) -> str:
        return format(f"{self!s}_{self.owner}", spec)
