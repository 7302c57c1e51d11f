"""The quality of an index value: definitive, provisional, forecast, climatology or missing."""

from enum import IntEnum


class Quality(IntEnum):
    """Ordered from best to worst, so the worst of several is their maximum."""

    DEFINITIVE = 0
    PROVISIONAL = 1
    FORECAST = 2
    CLIMATOLOGY = 3
    MISSING = 4

    @property
    def label(self) -> str:
        return self.name.lower()


QUALITY_LABELS = tuple(quality.label for quality in Quality)
