"""Simulate residential electricity markets: `run` a config, or `load` a finished run."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from agents.errors import AuditError, InfeasibleError, InputError, MarketSimError, SolverError, UnboundedError

if TYPE_CHECKING:
    from market_sim.api import load, run
    from market_sim.results.results import Results

__all__ = [
    "AuditError",
    "InfeasibleError",
    "InputError",
    "MarketSimError",
    "Results",
    "SolverError",
    "UnboundedError",
    "load",
    "run",
]


def __getattr__(name: str) -> Any:
    """Import the solver and pandas on first use, so that the command line starts at once."""
    if name in __all__:
        return getattr(import_module("market_sim.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
