"""One object's mean orbits through time."""

from typing import NamedTuple

from rhocube.model.decay.mean_orbits import MeanOrbits


class History(NamedTuple):
    """`number` is the catalogue number, without padding or Alpha-5. `orbits` are by epoch."""

    number: str
    name: str
    orbits: MeanOrbits

    @property
    def label(self) -> str:
        return f"{self.name} ({self.number})" if self.name else f"object {self.number}"
