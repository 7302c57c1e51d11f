"""Reports how many observations are stored, and whether those that are used have gone stale."""

import datetime as dt
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rhocube.production.wording import count_of
from rhocube.settings import Settings
from rhocube.storage.folders import Folder
from rhocube.storage.observations.catalogue import MEASURED, cached_catalogue, observation_folder

if TYPE_CHECKING:
    from rhocube.api.evaluation.corrections import Assimilator

# How far beyond the age allowed the last used observation is looked for, so that work is bounded.
_SEARCHED_DAYS = 30
# An object is used only after some days of sets, which a new feed has yet to bring.
_FIRST_USE_DAYS = 7
_FIRST_ORBIT = dt.date(1957, 10, 4)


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


def stale_observations(assimilator: "Assimilator", settings: Settings, date: dt.date) -> str | None:
    """The complaint, if the last observation that is really used is too long before a date."""
    from rhocube.api.assimilation.result import assimilation, used_spans

    files, max_age_days = (
        cached_catalogue(observation_folder(settings)).in_force,
        settings.max_observation_age_days,
    )
    if not files:
        return (
            "no observations are stored, though orbit_urls is set" if settings.orbit_urls else None
        )
    start = date - dt.timedelta(min(max_age_days + _SEARCHED_DAYS, (date - _FIRST_ORBIT).days))
    result = assimilation(assimilator, start, date, keep=False)
    if len(used := used_spans(result)):
        last = used["end"].max().date()
        if (date - last).days <= max_age_days:
            return None
        age = count_of((date - last).days, "day")
        found = f"the last that was used is of {last}, {age} before {date}"
    else:
        begun = min(file.last for file in files).astype("M8[D]").item()
        if len(result.residuals):
            begun = min(begun, result.residuals["end"].min().date())
        if (date - begun).days <= max(max_age_days, _FIRST_USE_DAYS):
            return None
        found = f"none from {start} to {date} was used (`rhocube assimilate` says why)"
    return f"the observations are stale: {found}, and max_observation_age_days is {max_age_days:g}"
