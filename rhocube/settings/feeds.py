"""Where indices come from, and how the providers are asked."""

from pydantic import BaseModel


class FeedSettings(BaseModel):
    """Addresses, time-outs and limits for `ingest`."""
