"""Settings that are valid one by one: those that cannot go together, and those that deserve a word."""

from collections.abc import Iterator

from agents.adoption import FeederNeighbours
from agents.core.forecast import Perfect
from agents.devices.investment import DAYS_PER_YEAR
from agents.home.params import HouseholdParams
from agents.policies.base import HeldPolicy
from agents.policies.optimal import Personalised
from agents.strategies.base import WholeRun
from agents.strategies.perfect_foresight import PerfectForesight
from agents.tariffs.tariff import Tariff
from market_sim.config.document import Key
from market_sim.config.grants import grant_notes
from market_sim.config.messages import suggestion
from market_sim.config.notes import by_home, counted
from market_sim.config.schema import Config
from market_sim.config.sharing import sharing_conflicts, sharing_remarks
from market_sim.config.tariffs import pays_for_two_way_flow, tariff_conflicts


def conflicts(config: Config) -> Iterator[tuple[Key, str]]:
    """Yield the key and the message for each setting that cannot go with another."""
    tariffs = config.utility.all_tariffs
    policy = config.utility.policy.name
    yield from tariff_conflicts(config)
    for index, home in enumerate(config.households):
        if home.tariff not in tariffs:
            yield (
                ("households", index, "tariff"),
                f"there is no tariff {home.tariff!r}.{suggestion(home.tariff, tariffs)}",
            )
        if home.battery and not home.own_battery and not (config.aggregator and config.aggregator.subscription):
            yield (
                ("households", index, "battery"),
                "rented needs a subscription on offer. Add aggregator.subscription, such as "
                "{period: month, sizes_kwh: [2, 4, 6]}.",
            )
        if isinstance(home.strategy, WholeRun) and (policy != "static" or config.adoption):
            cause = (
                "adoption can change its course"
                if config.adoption
                else f"the utility's {policy} sets prices as it goes"
            )
            yield (
                ("households", index, "strategy"),
                f"{home.strategy.name} plans the whole run at its start, but {cause}. Choose mpc or dp_receding.",
            )
    if isinstance(config.output.steps, tuple):
        names = {home.name for home in config.households}
        for name in sorted(set(config.output.steps) - names):
            yield ("output", "steps"), f"there is no household {name!r}.{suggestion(name, names, list_them=False)}"
    if config.utility.flexible_exports and config.network is None:
        yield ("utility", "flexible_exports"), "the limits come from the feeder. Add a network section."
    yield from _adoption_conflicts(config)
    yield from sharing_conflicts(config)


def ties_between_days(config: Config) -> list[str]:
    """What makes the demand for storage on a day depend on the days before it."""
    tariffs = config.utility.all_tariffs
    used = sorted({home.tariff for home in config.households if home.strategy.rents} & tariffs.keys())
    causes = [f"the monthly {key} of the tariff {name!r}" for name in used for key in tariffs[name].monthly_keys]
    if any(home.strategy.rents and home.has_levels for home in config.households):
        causes.append("the levels of renters' cars and heat stores")
    if config.utility.policy.name != "static":
        causes.append(f"the utility's {config.utility.policy.name}")
    if config.adoption is not None:
        causes.append("adoption")
    subscription = config.aggregator.subscription if config.aggregator else None
    if subscription and subscription.chooses_from != "ahead":
        causes.append("the choice from the last period")
    return causes


def _price_remarks(config: Config) -> Iterator[str]:
    aggregator = config.aggregator
    if aggregator is None or aggregator.pricing.known_price is not None:
        return
    if (
        isinstance(aggregator.pricing, HeldPolicy)
        and aggregator.held_for != "day"
        and (causes := ties_between_days(config))
    ):
        yield (
            f"The held price is not exact. Through {causes[0]} the demand depends on the days before, so each period "
            "is simulated at about 25 prices, which takes that much longer, and the best of them is posted."
        )
    if isinstance(aggregator.pricing, Personalised) and aggregator.battery.depends_on_flows:
        yield (
            "The personalised prices are not exact. The battery ties the homes together, so the search changes one "
            "home's price at a time, starting from the best single price or a better set."
        )


def _adoption_conflicts(config: Config) -> Iterator[tuple[Key, str]]:
    adoption = config.adoption
    tariffs = config.utility.all_tariffs
    if adoption is None:
        return
    for index, name in enumerate(adoption.tariffs):
        if name not in tariffs:
            yield ("adoption", "tariffs", index), f"there is no tariff {name!r}.{suggestion(name, tariffs)}"
    for index, strategy in enumerate(adoption.strategies):
        if isinstance(strategy, WholeRun):
            yield (
                ("adoption", "strategies", index),
                f"{strategy.name} plans the whole run, so nobody can take it up later.",
            )
        if strategy.rents and config.aggregator is None:
            yield ("adoption", "strategies", index), f"{strategy.name} rents storage, but there is no aggregator."
    if isinstance(adoption.graph, FeederNeighbours) and config.network is None:
        yield ("adoption", "graph"), "the feeder's neighbours need a feeder. Add a network section."


def remarks(config: Config) -> list[str]:
    """What a reader of the results should know, each said once with the homes that it concerns."""
    of_homes = [(home.name, text) for home in config.households for text in _home_remarks(config, home)]
    return [
        *by_home(of_homes),
        *sharing_remarks(config),
        *_price_remarks(config),
        *grant_notes(config),
        *_run_remarks(config),
    ]


def _home_remarks(config: Config, home: HouseholdParams) -> Iterator[str]:
    strategy = home.strategy
    tariff = config.utility.all_tariffs[home.tariff]
    if home.battery and not strategy.uses_battery:
        consequence = "" if home.own_battery else ", so it takes no subscription"
        yield f"{strategy.name} leaves the battery unused{consequence}"
    uses_forecast = strategy.default_forecast is not None or config.is_planned_jointly(home)
    if home.forecast and not isinstance(home.forecast, Perfect) and not uses_forecast:
        yield f"{strategy.name} uses no forecast"
    if home.meter and home.pv is None and home.meter.export_kw != 0:
        yield (
            "the meter's exports stand for PV, so load, PV, self-consumption and self-sufficiency leave out the PV "
            "that was used at once"
        )
    if strategy.rents and tariff.monthly_keys:
        yield (
            f"renters weigh the monthly {' and '.join(tariff.monthly_keys)} a day at a time, so they may pay for a "
            "gain that a later day takes back"
        )
    if strategy.rents and config.aggregator and pays_for_two_way_flow(tariff):
        yield (
            "a negative block surcharge under net_metering needs a binary in every step, so each of a renter's "
            "plans can take seconds, and a searched price minutes a day. Longer steps or a fixed price are quicker"
        )
    hours = tariff.known_hours_ahead
    if home.used_battery and strategy.default_forecast and hours is not None and hours < 24:
        yield "today's prices are always known, so known_hours_ahead only limits the view past midnight"
    if isinstance(strategy, PerfectForesight) and (causes := _obstacles_to_proof(home, tariff)):
        yield f"perfect_foresight is not a proven least cost with {' and '.join(causes)}"


def _obstacles_to_proof(home: HouseholdParams, tariff: Tariff) -> list[str]:
    """Return what keeps a whole-run plan for the home's battery from being a proven least cost."""
    battery = home.used_battery
    if battery is None:
        return []
    causes = {
        "a hybrid inverter": home.inverter,
        "wear": battery.wear,
        "self-discharge below min_soc": battery.self_discharge_per_day and battery.min_soc,
        "a monthly limit on export credit": tariff.export_scheme != "feed_in",
        "a minimum charge": tariff.minimum_charge or tariff.minimum_charge_per_day,
        "a schedule of block rates": tariff.block_rates and tariff.block_rates.schedule,
    }
    return [cause for cause, applies in causes.items() if applies]


def _run_remarks(config: Config) -> Iterator[str]:
    purchases = [config.sizing, *(home.battery for home in config.households)]
    invests = config.shared_investment or any(purchase and purchase.investment for purchase in purchases)
    if invests and (days := config.time.days) < DAYS_PER_YEAR:
        yield (
            f"The yearly margin, net present value and payback are extrapolated from {counted(days, 'day')} to a year. "
            "Seasons differ, so run a whole year before a purchase."
        )
    parts = [
        *(home.strategy for home in config.households),
        *([config.aggregator.pricing] if config.aggregator else []),
    ]
    if local := sorted({type(part).__name__ for part in parts if not part.is_importable}):
        yield f"config.yaml cannot run by itself, as no module holds {' or '.join(local)} for it to import."
    has_storage = config.aggregator or config.pooled_battery or any(home.used_battery for home in config.households)
    if has_storage and (policy := config.utility.policy.name) != "static":
        yield (
            f'The utility\'s {policy} sets prices in answer to the load, and "no storage" is billed at those same '
            "prices. A street that never had storage would have met others: compare a scenario without it."
        )
    if config.utility.flexible_exports and any(home.own_battery and home.used_battery for home in config.households):
        yield (
            'The export limits allow for the power of own batteries, and "no storage" has those same limits. '
            "A street that never had batteries could get higher ones: compare a scenario without them."
        )
