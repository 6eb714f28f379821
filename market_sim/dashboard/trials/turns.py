"""One simulation at a time, whichever page asks: the compiled models are shared by the whole process."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from agents.core.errors import MarketSimError

_SIMULATING = threading.Lock()


@contextmanager
def turn_to_simulate() -> Iterator[None]:
    """Hold the right to simulate. Raises a `MarketSimError` if another run has it."""
    if not _SIMULATING.acquire(blocking=False):
        raise MarketSimError("Another run of this dashboard is going on. Wait for it to end, or stop it.")
    try:
        yield
    finally:
        _SIMULATING.release()
