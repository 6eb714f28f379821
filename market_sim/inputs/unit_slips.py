"""Inputs that are valid, but look like a slip. They are used as given, with a note at the top of the report."""

from collections.abc import Iterator, Mapping

import numpy as np

from agents.core.file_series import FileSeries
from agents.core.params import Array
from agents.devices.investment import Investment
from agents.home.params import HouseholdParams
from agents.utility import Rates
from market_sim.config.notes import SLIP, by_home
from market_sim.config.schema import Config
from market_sim.data import physics
from market_sim.data.axis import TimeAxis
from market_sim.data.files import MOST_KW_PER_KWP

MOST_MEAN_LOAD_KW = 100
MOST_DEVICE_KW = 250
MOST_BATTERY_KWH = 1000
_MOST_NIGHT_SHARE = 0.2
# A mean price for a kWh that no home pays in these currencies. In others, such as JPY or HUF, no price is doubted.
_PRICES_TOO_HIGH = {
    1.5: "EUR EURO EUROS € USD US$ GBP £ CHF CAD AUD A$ NZD SGD BGN",
    3: "$",
    12: "DKK SEK NOK KR PLN RON CNY BRL ILS HKD MYR AED SAR",
    25: "CZK ZAR MXN THB TWD",
}
_BATTERY_PRICE_IN_KWH = 2000
"""A battery's price for each kWh that is too high, as a multiple of the price of energy that is."""


def is_run_long(series: object, axis: TimeAxis) -> bool:
    """Whether a list, which stands for one day, looks like the values of the whole run."""
    if not isinstance(series, tuple) or len(axis.days) == 1:
        return False
    return len(series) == len(axis.times) or (len(series) > 48 and len(series) not in (96, 288, 1440))


def slips(
    config: Config,
    axis: TimeAxis,
    homes: Mapping[str, tuple[Array, Array]],
    rates: Mapping[str, Rates],
    outdoor_c: Array | None,
) -> list[str]:
    """A note for each likely slip. `homes` holds each one's load and PV."""
    hour_of_day = axis.times.hour.to_numpy(np.float64)
    said = [text for name, rate in rates.items() for text in _of_tariff(name, rate, config.currency)]
    said += _of_other_prices(config, rates)
    of_homes = []
    for home in config.households:
        load_kw, pv_kw = homes[home.name]
        texts = (*_of_sizes(home, load_kw, pv_kw), *_of_sunshine(home, pv_kw, hour_of_day))
        of_homes += [(home.name, text) for text in texts]
    said += by_home(of_homes)
    if outdoor_c is not None and config.weather and isinstance(config.weather.temperature_c, FileSeries):
        said += _of_weather(outdoor_c, hour_of_day, len(axis.days))
    return [f"{SLIP} {text}" for text in said]


def _price_too_high(currency: str) -> float:
    return next((price for price, names in _PRICES_TOO_HIGH.items() if currency.upper() in names.split()), np.inf)


def _in_cents(key: str, price: float, currency: str) -> str:
    return (
        f"{key} is {price:.4g} {currency} for each kWh. If that is in cents, write {price / 100:.3g}, and if it is for "
        f"a MWh, {price / 1000:.3g}. If it is in another currency, set currency."
    )


def _of_tariff(name: str, rate: Rates, currency: str) -> Iterator[str]:
    prices = {"import_price": rate.import_price, "fees_per_kwh": rate.per_kwh, "export_price": rate.export_price}
    for key, price in prices.items():
        if price.mean() > _price_too_high(currency):
            yield f"In the tariff {name!r}, the mean {_in_cents(key, float(price.mean()), currency)}"
    bought = (rate.import_price + rate.per_kwh).mean()
    sold = rate.export_price.mean()
    if sold > 1.001 * bought > 0:
        yield (
            f"The tariff {name!r} pays {sold:.3g} for a kWh on average and charges {bought:.3g}. Check that "
            "import_price and export_price are not swapped, and are in the same unit."
        )


def _of_other_prices(config: Config, rates: Mapping[str, Rates]) -> Iterator[str]:
    currency = config.currency
    too_high = _price_too_high(config.currency)
    dearest = max(float((rate.import_price + rate.per_kwh).max()) for rate in rates.values())
    trading = config.aggregator.trading if config.aggregator else None
    prices = {
        "sharing.fee_per_kwh": config.sharing.fee_per_kwh if config.sharing else None,
        "sharing.price": config.sharing.price if config.sharing else None,
        "aggregator.trading.fee_per_kwh": trading.fee_per_kwh if trading else None,
    }
    for key, price in prices.items():
        if isinstance(price, float) and price > 2 * dearest > 0:
            yield f"{key} is {price:g}, but the grid's kWh costs at most {dearest:.3g}. Check that it is not in cents."
    for price in sorted({bought.per_kwh for bought in _investments(config)}):
        if price > _BATTERY_PRICE_IN_KWH * too_high:
            yield (
                f"A battery's investment.per_kwh is {price:,.0f} {currency}. If that is the price of the whole "
                "battery, give it as investment.fixed."
            )


def _investments(config: Config) -> Iterator[Investment]:
    for owner in (config.aggregator, config.sharing, *config.households):
        battery = getattr(owner, "battery", None)
        if battery and battery.investment:
            yield battery.investment


def _of_sizes(home: HouseholdParams, load_kw: Array, pv_kw: Array) -> Iterator[str]:
    if load_kw.mean() > MOST_MEAN_LOAD_KW:
        yield f"the mean load is above {MOST_MEAN_LOAD_KW} kW. Check that it is not in W, or in kWh a year"
    peak_kw = home.pv.peak_kw if home.pv else None
    if peak_kw and peak_kw > MOST_DEVICE_KW:
        yield f"pv.peak_kw is above {MOST_DEVICE_KW} kW. Check that it is not in W"
    elif not peak_kw and pv_kw.max() > MOST_DEVICE_KW:
        yield f"the PV or the exports reach over {MOST_DEVICE_KW} kW. Check that they are not in W"
    has_own_note = home.pv is not None and isinstance(home.pv.profile, FileSeries)
    if peak_kw and not has_own_note and pv_kw.max() > MOST_KW_PER_KWP * peak_kw:
        yield f"the PV gives over {MOST_KW_PER_KWP} kW for each kW of peak_kw. Check the unit of both"
    if home.battery and home.battery.capacity_kwh != "best" and home.battery.capacity_kwh > MOST_BATTERY_KWH:
        yield f"the battery holds over {MOST_BATTERY_KWH:,} kWh. Check that its capacity is not in Wh"
    if home.battery and max(home.battery.max_charge_kw or 0, home.battery.max_discharge_kw or 0) > 4 * MOST_DEVICE_KW:
        yield f"the battery's power is above {4 * MOST_DEVICE_KW:,} kW. Check that it is not in W"
    if any(car.capacity_kwh > MOST_BATTERY_KWH or car.max_charge_kw > 4 * MOST_DEVICE_KW for car in home.cars):
        yield "a car's capacity_kwh or max_charge_kw is above 1,000. Check that they are not in Wh or W"


def _of_sunshine(home: HouseholdParams, pv_kw: Array, hour_of_day: Array) -> Iterator[str]:
    """Yield a note if PV that is read from a file comes at night, which suggests a wrong time zone or column."""
    if home.pv:
        series = home.pv.output_kw or home.pv.profile
        what = "the PV"
    else:
        series = home.meter.export_kw if home.meter else None
        what = "the export"
    if isinstance(series, FileSeries) and physics.night_share(physics.mean_day(hour_of_day, pv_kw)) > _MOST_NIGHT_SHARE:
        yield (
            f"much of {what} comes at night. Check its column and its timezone, and that time.timezone is that of "
            "the home"
        )


def _of_weather(outdoor_c: Array, hour_of_day: Array, days: int) -> Iterator[str]:
    """Yield a note if the air is warmest at an odd hour. A single day gets none, as a weather front can cause that."""
    hour = physics.odd_warmest_hour(physics.mean_day(hour_of_day, outdoor_c))
    if hour is not None and days > 1:
        yield (
            f"The air of weather.temperature_c is warmest at about {hour:02}:00, and not in the afternoon. Check the "
            "file's timezone, and that time.timezone is that of the homes."
        )
