"""Reports how many observations are stored, and how old the last one is."""

import datetime as dt
from dataclasses import dataclass

from rhocube.production.wording import count_of
from rhocube.storage.folders import Folder
from rhocube.storage.observations.catalogue import MEASURED, cached_catalogue


@dataclass(frozen=True)
class ObservationStatus:
    objects: int = 0
    density_tables: int = 0
    last_observation: str | None = None
    age_days: int | None = None

    @classmethod
    def of(cls, folder: Folder, today: dt.date) -> "ObservationStatus":
        catalogue = cached_catalogue(folder)
        if not (files := catalogue.in_force):
            return cls()
        last = max(file.last for file in files)
        return cls(
            len(catalogue.objects),
            sum(file.kind == MEASURED for file in files),
            f"{last.astype('M8[m]')}Z",
            max((today - last.astype("M8[D]").item()).days, 0),
        )

    def line(self) -> str:
        if self.age_days is None:
            return "no observations"
        held = [count_of(self.objects, "object")] if self.objects else []
        if self.density_tables:
            held.append(f"{count_of(self.density_tables, 'table')} of measured density")
        age = count_of(self.age_days, "day")
        return f"{' and '.join(held)}, last observation {self.last_observation}, {age} ago"

    def staleness(self, max_age_days: float) -> str | None:
        """The complaint of a product that needs observations, if it has one."""
        if self.age_days is None:
            return "no observations are stored, so it equals the calibrated model"
        if self.age_days <= max_age_days:
            return None
        return (
            f"the observations are stale: the last is {count_of(self.age_days, 'day')} old, "
            f"and max_observation_age_days is {max_age_days:g}"
        )
