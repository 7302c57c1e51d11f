"""Reports how fresh the indices are and how complete each product is."""

import datetime as dt
from dataclasses import dataclass

from rhocube.errors import RhocubeError
from rhocube.production.summary import describe_quality, quality_counts, staleness
from rhocube.production.wording import (
    count_of,
    day_ranges,
    labelled_lines,
    readable_size,
    runs_of_days,
)
from rhocube.settings import Settings
from rhocube.storage.folders import open_root
from rhocube.storage.indices import last_observed_day
from rhocube.storage.products.product import Product, existing_product, product_names
from rhocube.times import days_between


@dataclass(frozen=True)
class ProductStatus:
    model: str
    first_day: dt.date | None
    last_day: dt.date | None
    days: int
    gaps: list[tuple[dt.date, dt.date]]
    """Runs of days not made between the first and the last, both ends included."""
    quality: dict[str, int]
    size_bytes: int

    @classmethod
    def of(cls, product: Product) -> "ProductStatus":
        done = product.done
        first, last = min(done, default=None), max(done, default=None)
        span = days_between(first, last) if first and last else []
        return cls(
            model=product.manifest.model,
            first_day=first,
            last_day=last,
            days=len(done),
            gaps=runs_of_days(day for day in span if day not in done),
            quality=quality_counts(done),
            size_bytes=sum(record.size_bytes for record in done.values()),
        )

    def lines(self) -> list[str]:
        span = f", {self.first_day} to {self.last_day}" if self.days else ""
        gaps = day_ranges(day for run in self.gaps for day in days_between(*run))
        return [
            f"{count_of(self.days, 'day')}{span}, {self.model}, {readable_size(self.size_bytes)}",
            describe_quality(self.quality),
            f"gaps: {gaps}" if gaps else "",
        ]


@dataclass(frozen=True)
class Status:
    root: str
    last_observed_day: dt.date
    observation_age_days: int
    products: dict[str, ProductStatus]
    problems: list[str]

    def lines(self) -> list[str]:
        age = count_of(self.observation_age_days, "day")
        return labelled_lines(
            {
                "Root": [self.root],
                "Indices": [f"observed through {self.last_observed_day}, {age} ago"],
                "Products": [
                    f"{'  ' if i else f'{name}: '}{line}"
                    for name, product in self.products.items()
                    for i, line in enumerate(filter(None, product.lines()))
                ]
                or ["none"],
                "Problems": self.problems or ["none"],
            }
        )


def gather_status(settings: Settings, today: dt.date, watched: str | None = None) -> Status:
    """`watched`, or else `nightly` if there is one, must hold today and the days of catch-up."""
    root, observed = open_root(settings), last_observed_day(settings)
    problems = [staleness(observed, today, settings.max_observation_age_days)]
    products = {}
    for name in sorted({*product_names(root), *([watched] if watched else [])}):
        try:
            product = existing_product(root, name)
            products[name] = ProductStatus.of(product)
        except RhocubeError as error:
            problems.append(f"{name}: {error}")
            continue
        if begun := [day for day, record in product.records.items() if not record.done]:
            problems.append(f"{name}: a run was interrupted at {day_ranges(begun)}")
        if name == (watched or "nightly"):
            start = max(today - dt.timedelta(settings.catch_up_days), product.kept_from)
            done = product.done
            if absent := [day for day in days_between(min(start, today), today) if day not in done]:
                problems.append(f"{name}: not made: {day_ranges(absent)}")
    age_days = (today - observed).days
    return Status(root.locate(), observed, age_days, products, list(filter(None, problems)))
