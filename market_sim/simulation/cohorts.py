"""Which homes of a config no other agent acts on, so that they may go through their days in cohorts.

Only the settings named here are known to leave a home to itself. Any other that is in use keeps it out, so a new
feature can slow a run down, but cannot be passed over.
"""

from agents.core.params import Params
from market_sim.config.schema import Config, Design

_OF_THE_CONFIG = {
    *Design.model_fields,
    *("seed", "data_dir", "time", "weather", "emissions", "solver", "output", "sizing", "population"),
    *("utility", "aggregator", "network", "households"),
}
_OF_THE_UTILITY = {"tariff", "tariffs", "policy", "costs", "forecast"}
_OF_A_HOME = {
    *("name", "count", "load_kw", "meter", "pv", "grid", "battery", "inverter", "appliances"),
    *("strategy", "forecast", "tariff"),
}


def left_alone(config: Config) -> set[str]:
    """Return the names of the homes whose settings allow them to be simulated in a cohort.

    The aggregator's customers may be among them. They join no cohort, as no cohort knows their strategies.
    """
    if not (_uses_only(config, _OF_THE_CONFIG) and _uses_only(config.utility, _OF_THE_UTILITY)):
        return set()
    return {home.name for home in config.households if _uses_only(home, _OF_A_HOME)}


def _uses_only(params: Params, known: set[str]) -> bool:
    fields = type(params).model_fields
    return all(getattr(params, name) == fields[name].default for name in fields.keys() - known)
