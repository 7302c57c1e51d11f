"""The providers' files: a module for each provider, and formats recognised by content."""

from rhocube.formats.feeds.recognise import parse_feed

__all__ = ["parse_feed"]
