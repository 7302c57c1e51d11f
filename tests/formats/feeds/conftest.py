from tests.storage.feeds.support import providers  # noqa: F401
from tests.storage.indices.support import clock, ship_history, short_history  # noqa: F401
