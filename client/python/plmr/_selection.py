"""Which eigenvalues are wanted."""
import dataclasses
import math
from collections.abc import Sequence

from ._checks import assign, checked_ends, checked_real
from ._errors import InputError
from ._protocol import Message, pb
from ._units import Unit


@dataclasses.dataclass(frozen=True, eq=False)
class Selection:
    """In the user's unit."""

    interval: Sequence[float] | None = None
    lowest: int | None = None
    highest: int | None = None
    near: float | None = None
    above: float | None = None
    below: float | None = None
    up_to: float | None = None
    k: int | None = None

    def check(self) -> None:
        given = [name for name, value in vars(self).items() if value is not None and name != "k"]
        if len(given) != 1:
            raise InputError("say which eigenvalues are wanted with exactly one of "
                             "interval=(low, high), lowest=K, highest=K, near=S, above=S, below=S "
                             "and up_to=X")
        if self.k is not None and given[0] not in ("near", "above", "below"):
            raise InputError("k goes with near, above and below alone")
        self.message(Unit.LAMBDA)

    def ends(self) -> tuple[float, float] | None:
        """Of a selection that takes all between them."""
        if self.up_to is not None:
            return -math.inf, checked_real(self.up_to, "up_to")
        return None if self.interval is None else checked_ends(self.interval, "interval")

    def message(self, unit: Unit) -> Message:
        selection = pb.Selection()
        if ends := self.ends():
            selection.interval.low, selection.interval.high = map(unit.eigenvalue, ends)
        assign(selection, "lowest", self.lowest, "lowest")
        assign(selection, "highest", self.highest, "highest")
        for name, field in ("near", "target"), ("above", "bound"), ("below", "bound"):
            if (place := getattr(self, name)) is not None:
                part = getattr(selection, name)
                setattr(part, field, unit.eigenvalue(checked_real(place, name)))
                assign(part, "count", 1 if self.k is None else self.k, "k")
        return selection
