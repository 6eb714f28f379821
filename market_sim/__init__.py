"""Simulate residential electricity markets: `run`, `compare` or `size` a config, or `load` what they wrote."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import market_sim.import_check  # noqa: F401  (it must run before `agents` is imported)

# isort: split
from agents.core.errors import (
    AuditError,
    InfeasibleError,
    InputError,
    MarketSimError,
    SolverError,
    UnboundedError,
    WorkerError,
)

if TYPE_CHECKING:
    from agents.demand.offer import Offer
    from agents.devices.plant import Plan, SetPoint
    from agents.planning.outlook import Horizon
    from agents.planning.planner import Planner
    from agents.policies.base import Past, Policy
    from agents.policies.market import Market
    from agents.strategies.base import Controller, Now, Strategy
    from market_sim import plots
    from market_sim.api import (
        Comparison,
        Results,
        Sizing,
        compare,
        household_problem,
        load,
        prepare,
        pricing_env,
        run,
        size,
    )

_HOMES = {
    "agents.devices.plant": ("Plan", "SetPoint"),
    "agents.planning.outlook": ("Horizon",),
    "agents.policies.base": ("Past", "Policy"),
    "agents.policies.market": ("Market",),
    "agents.demand.offer": ("Offer",),
    "agents.planning.planner": ("Planner",),
    "agents.strategies.base": ("Controller", "Now", "Strategy"),
    "market_sim.api": (
        "Comparison",
        "Results",
        "Sizing",
        "compare",
        "household_problem",
        "load",
        "prepare",
        "pricing_env",
        "run",
        "size",
    ),
}

__all__ = [
    "AuditError",
    "Comparison",
    "Controller",
    "Horizon",
    "InfeasibleError",
    "InputError",
    "Market",
    "MarketSimError",
    "Now",
    "Offer",
    "Past",
    "Plan",
    "Planner",
    "Policy",
    "Results",
    "SetPoint",
    "Sizing",
    "SolverError",
    "Strategy",
    "UnboundedError",
    "WorkerError",
    "compare",
    "household_problem",
    "load",
    "plots",
    "prepare",
    "pricing_env",
    "run",
    "size",
]


def __getattr__(name: str) -> Any:
    """Import the solver and pandas on first use, so that the command line starts at once."""
    if name == "plots":
        return import_module("market_sim.plots")
    if name == "__version__":
        return import_module("importlib.metadata").version("market-sim")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
