"""Eigenvalues as frequencies."""
import enum
import math


class Unit(enum.Enum):
    """What the user's numbers are: lambda itself, or Hz where lambda is omega or its square."""

    LAMBDA = 0
    HZ_FROM_OMEGA = 1
    HZ_FROM_SQUARE = 2

    def eigenvalue(self, shown: float) -> float:
        if self is Unit.LAMBDA:
            return shown
        omega = 2 * math.pi * shown
        return omega if self is Unit.HZ_FROM_OMEGA else omega * abs(omega)

    def shown(self, eigenvalue: float) -> float:
        if self is Unit.HZ_FROM_SQUARE:
            eigenvalue = math.copysign(math.sqrt(abs(eigenvalue)), eigenvalue)
        return eigenvalue if self is Unit.LAMBDA else eigenvalue / (2 * math.pi)

    def shown_error(self, eigenvalue: float, error: float) -> float:
        """A bound stays a bound, also where it reaches across zero."""
        size = abs(eigenvalue)
        if self is not Unit.HZ_FROM_SQUARE or error == 0:
            return self.shown(error)
        if error >= size:
            return self.shown(size) + self.shown(error - size)
        return error / (math.sqrt(size) + math.sqrt(size - error)) / (2 * math.pi)
