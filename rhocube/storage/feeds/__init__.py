"""The providers' files: one module for each provider, and the format recognised from the content."""

from rhocube.storage.feeds.recognise import parse_feed

__all__ = ["parse_feed"]
