"""What a household believes about the steps ahead. Strategies see the future through nothing else."""

import datetime as dt
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from agents.core.clock import MINUTES_PER_DAY, Day, minute_of
from agents.core.params import Array
from agents.core.series import ANY_DAY
from agents.tariffs.month import MonthSoFar
from agents.tariffs.tariff import DemandCharge, Period, Prices, days_in_month
from agents.tariffs.terms.block_rates import BlockPeriod, Blocks, blocks_of
from agents.tariffs.terms.credit_limit import CreditLimit, credit_limit_of
from agents.tariffs.terms.demand_charges import PeakCharges, Peaks
from agents.tariffs.terms.net_metering import Netting, netting_of
from agents.tariffs.terms.term import Spans, Term

NO_STEPS = np.empty(0)


@dataclass(frozen=True, eq=False)
class Horizon:
    """What a home expects in some steps, as `Planner.today` and `Now.ahead` give it. Copy an array to change it.

    Attributes:
        step_hours: The length of a step.
        load_kw: The expected load in each step.
        pv_kw: The expected PV.
        import_price: The price of an imported kWh, with fees and tax. The last known day stands in for later ones.
        export_price: What an exported kWh is credited at.
        later_price: `import_price` for up to 24 hours after these steps, which values the energy left in a battery.
        later_need_kw: The load less PV in those hours.
        wheeling_fee_per_kwh: The fee on each kWh to and from rented storage.
        peaks: A demand charge on all steps, or None.
        blocks: The block rates, or None.
        credit_limit: That of net billing, or of net metering as one account that ends with the month.
        later_export_price: `export_price` in the hours after these steps.
        other_peaks: The other demand charges.
        netting: The accounts of any other net metering.
        first_step: The number of its first step, counted from today's midnight.
    """

    step_hours: float
    load_kw: Array
    pv_kw: Array
    import_price: Array
    export_price: Array
    later_price: Array = field(default_factory=lambda: NO_STEPS)
    later_need_kw: Array = field(default_factory=lambda: NO_STEPS)
    wheeling_fee_per_kwh: float = 0.0
    peaks: Peaks | None = None
    blocks: Blocks | None = None
    credit_limit: CreditLimit | None = None
    later_export_price: Array = field(default_factory=lambda: NO_STEPS)
    other_peaks: tuple[Peaks, ...] = ()
    netting: Netting | None = None
    first_step: int = 0

    @property
    def span(self) -> slice:
        """Its steps among those from today's midnight on, such as those of the planner's grid limits."""
        return slice(self.first_step, self.first_step + self.steps)

    @property
    def all_peaks(self) -> tuple[Peaks, ...]:
        """All demand charges: `peaks`, if any, and `other_peaks`."""
        return (self.peaks, *self.other_peaks) if self.peaks else self.other_peaks

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.load_kw)

    @property
    def terms(self) -> list[Term]:
        """The tariff's terms that tie steps together. The rows of each may use the variables of those before it."""
        peak_charges = PeakCharges(self.all_peaks) if self.all_peaks else None
        return [term for term in (peak_charges, self.netting, self.blocks, self.credit_limit) if term is not None]

    @property
    def peak_price_per_kw(self) -> float:
        """The most that one more kW of peak can cost."""
        return sum((peaks.price_per_kw for peaks in self.all_peaks), 0.0)

    @property
    def least_import_price(self) -> Array:
        """The import price of each step in the cheapest block."""
        return self.blocks.least_price(self.import_price) if self.blocks else self.import_price


@dataclass(frozen=True, eq=False)
class Outlook:
    """Forecasts and prices from this midnight on, over `days`.

    A `causal` forecast reaches 24 hours, and repeats after that. `month` holds the meter's totals before today,
    as far as the tariff makes them matter. A `foreseen` outlook knows all prices, whatever the tariff says.

    `month_days` is the number of the run's days in this month, and `days_left` of all its days from today on.
    """

    days: tuple[Day, ...]
    _load_kw: Array
    _pv_kw: Array
    _prices: Prices
    causal: bool = False
    foreseen: bool = False
    month: MonthSoFar = field(default_factory=MonthSoFar)
    month_days: int = 1
    days_left: int = 1
    shares_peak_evenly: bool = False
    is_published: bool = False
    """Whether tomorrow's prices are known in every view, also in one that begins before they come out."""
    prorates_months: bool = False
    """Whether the days of a part of a month bear only their share of its demand charges and its blocks."""

    @property
    def steps(self) -> int:
        return len(self._load_kw)

    def with_pv_times(self, factor: float) -> "Outlook":
        return replace(self, _pv_kw=self._pv_kw * factor)

    def horizon(self, step: int, steps: int, imported_kw: Array = NO_STEPS) -> Horizon:
        """The view at `step` of today, after importing `imported_kw` so far, or below 0 exporting it.

        It ends with the run at the latest.
        """
        today = self.days[0]
        prices = self._prices
        per_day = MINUTES_PER_DAY // today.step_minutes
        stop = min(step + steps, self.steps)
        later_stop = min(stop + per_day, self.steps)
        own = slice(stop - step)
        later = slice(stop - step, None)
        ahead = _repeating(step, later_stop, step + per_day if self.causal else later_stop, per_day)
        priced = _repeating(step, later_stop, self._known_steps(step), per_day)
        load_kw, pv_kw = self._load_kw[ahead], self._pv_kw[ahead]
        import_price, export_price = prices.import_price[priced], prices.export_price[priced]
        later_price, later_export_price = import_price[later], export_price[later]
        need_kwh = (load_kw - pv_kw) * today.step_hours
        today_kwh = np.zeros(step)
        today_kwh[: len(imported_kw)] = imported_kw * today.step_hours
        netting, blocks = self._by_energy(later_stop, priced, today_kwh, need_kwh)
        if later_stop > stop and (netting or blocks):
            on_import, on_export = marginal_changes(netting, blocks, need_kwh)
            if blocks and not blocks.netting:
                # The home ends up between storing all its PV and none. Too high a value would make it hoard.
                on_import = np.minimum(on_import, on_export + blocks.surcharges(need_kwh))
            later_price = later_price + on_import[later]
            later_export_price = later_export_price + on_export[later]
            netting, blocks = self._by_energy(stop, priced, today_kwh, need_kwh[own])
        all_peaks = self._all_peaks(step, stop, np.maximum(imported_kw, 0))
        plain = next((peaks for peaks in all_peaks if peaks.counts_all and not peaks.above_kw), None)
        credit_limit = None
        if step == 0 and netting is None and prices.tariff.export_scheme != "feed_in":
            price_per_kwh = (import_price[own], prices.surplus_price[priced][own])
            credit_limit = credit_limit_of(prices, self.month, self._periods("month", stop), price_per_kwh, blocks)
        for view in (load_kw, pv_kw, import_price, export_price):
            view.flags.writeable = False  # they can share their memory with the real data
        return Horizon(
            step_hours=today.step_hours,
            load_kw=load_kw[own],
            pv_kw=pv_kw[own],
            later_need_kw=load_kw[later] - pv_kw[later],
            import_price=import_price[own],
            export_price=export_price[own],
            later_price=later_price,
            later_export_price=later_export_price,
            wheeling_fee_per_kwh=prices.taxed(prices.tariff.wheeling_fee_per_kwh),
            peaks=plain,
            other_peaks=tuple(peaks for peaks in all_peaks if peaks is not plain),
            blocks=blocks,
            netting=netting,
            credit_limit=credit_limit,
            first_step=step,
        )

    @cached_property
    def publication_step(self) -> int | None:
        """The first step of today at whose start tomorrow's prices are out, if there is one."""
        published_at = self._prices.tariff.published_at
        today = self.days[0]
        if published_at is None:
            return None
        steps = np.flatnonzero(today.clock[:: today.step_minutes] >= minute_of(published_at))
        return int(steps[0]) if len(steps) else None

    def _share_of_month(self, date: dt.date) -> float:
        """The part of that date's month which the outlook's days make up."""
        days = sum((day.date.year, day.date.month) == (date.year, date.month) for day in self.days)
        return days / days_in_month(date)

    def _known_steps(self, step: int) -> int:
        """Today's prices are always known."""
        tariff = self._prices.tariff
        if self.foreseen or (tariff.published_at is None and tariff.known_hours_ahead is None):
            return self.steps
        is_published = self.is_published or (self.publication_step is not None and step >= self.publication_step)
        whole_days = sum(day.steps for day in self.days[: 2 if is_published else 1])
        return max(whole_days, step + int((tariff.known_hours_ahead or 0) / self.days[0].step_hours))

    @cached_property
    def _dates(self) -> dict[int, dt.date]:
        """By each day's first step."""
        return {day.span.start - self.days[0].span.start: day.date for day in self.days}

    @cached_property
    def _edges(self) -> dict[Period, list[int]]:
        months = [start for start, date in self._dates.items() if start == 0 or date.day == 1]
        return {"day": [*self._dates, self.steps], "month": [*months, self.steps]}

    def _periods(self, period: Period, stop: int) -> Spans:
        edges = self._edges[period]
        return tuple((start, min(end, stop)) for start, end in pairwise(edges) if start < stop)

    def _all_peaks(self, step: int, stop: int, imported_kw: Array) -> list[Peaks]:
        """The demand charges that count any of these steps."""
        prices = self._prices
        found = []
        for charge, counts, month_kw in zip(
            prices.tariff.all_demand_charges, prices.metered, self.month.reached_kw(prices.tariff), strict=True
        ):
            length = charge.metered_steps(self.days[0].step_minutes)
            spans = self._periods(charge.period, stop)
            if charge.price_per_kw == 0 or not counts[step:stop].any():
                continue
            periods = _intervals(spans, step, length)
            if charge.during:
                periods = tuple(tuple(span for span in own if counts[step + span[0]]) for own in periods)
            counted_kw = imported_kw * counts[: len(imported_kw)]
            done = len(imported_kw) - len(imported_kw) % length
            means_kw = counted_kw[:done].reshape(-1, length).mean(axis=1)
            found.append(
                Peaks(
                    price_per_kw=prices.taxed(charge.price_per_kw),
                    interval_steps=length,
                    periods=periods,
                    reached_kw=float(means_kw.max(initial=month_kw if charge.period == "month" else 0.0)),
                    begun_kw=float(counted_kw[done:].sum()),
                    weights=self._peak_weights(charge, counts, step, stop),
                    spans=_from(step, spans),
                    above_kw=charge.above_kw,
                    counts_all=charge.during is None or bool(counts[step:stop].all()),
                )
            )
        return found

    def _peak_weights(self, charge: DemandCharge, counts: NDArray[np.bool_], step: int, stop: int) -> tuple[float, ...]:
        """A higher peak is paid for once and gains until the period ends, so a horizon bears its share of that time.

        A renter's peak stays low only if it rents on all of the month's days, so there each bears an even share.
        Only the times that the charge counts are shared out.
        """
        today = self.days[0]
        weights = []
        run_end = today.date + dt.timedelta(self.days_left)
        for start, whole_end in pairwise(self._edges[charge.period]):
            if start >= stop:
                break
            date = self._dates[start]
            first = max(start, step)
            end = min(whole_end, stop)
            if self.prorates_months and charge.period == "month":
                weights.append(self._share_of_month(date))
                continue
            days = days_in_month(date) - date.day + 1 if charge.period == "month" else 1
            period_end = min(date + dt.timedelta(days), run_end)
            if self.shares_peak_evenly and start == 0 and charge.period == "month":
                seen = _counted_minutes(charge, date, date + dt.timedelta(sum(at < end for at in self._dates)))
                whole = _counted_minutes(charge, period_end - dt.timedelta(self.month_days), period_end)
            else:
                seen, whole = (int(counts[first:last].sum()) * today.step_minutes for last in (end, whole_end))
                whole += _counted_minutes(charge, self.days[-1].date + dt.timedelta(1), period_end)
            weights.append(min(seen / max(whole, 1), 1.0))
        return tuple(weights)

    def _by_energy(
        self, stop: int, priced: slice | NDArray[np.int64], today_kwh: Array, need_kwh: Array
    ) -> tuple[Netting | None, Blocks | None]:
        """The terms that count kWh over days or months, for the steps from the end of `today_kwh` to `stop`."""
        prices = self._prices
        tariff = prices.tariff
        month = self.month
        step = len(today_kwh)
        netting = blocks = None
        has_periods = prices.periods and (len(month.accounts) or prices.periods.count) > 1
        if prices.periods and (has_periods or tariff.carry_over or tariff.nets_blocks):
            months = [(self._dates[start], end) for start, end in self._periods("month", stop)]
            known = (prices.import_price[priced][: stop - step], prices.surplus_price[priced][: stop - step])
            netting = netting_of(prices, month, months, known, (np.maximum(today_kwh, 0), np.maximum(-today_kwh, 0)))
            if tariff.carry_over and not self.foreseen:
                # No plan knows whether its kWh in credit will be needed, so it spares all that the year could use.
                last = self._dates[max(start for start in self._dates if start < stop)]
                minutes_left = (_true_up_day(last, tariff.true_up_month) - last).days * MINUTES_PER_DAY
                netting = netting.reserving(need_kwh, minutes_left / (len(need_kwh) * self.days[0].step_minutes))
        if rates := tariff.block_rates:
            spans = self._periods(rates.period, stop)
            is_prorated = self.prorates_months and rates.period == "month"
            periods = [
                BlockPeriod(date, span, self._share_of_month(date) if is_prorated else 1.0)
                for date, span in zip((self._dates[start] for start, _ in spans), _from(step, spans), strict=True)
            ]
            used_kwh = float(np.maximum(today_kwh, 0).sum())
            if rates.period == "month":
                used_kwh += month.import_kwh
            blocks = blocks_of(prices, periods, prices.block_list[step:stop], used_kwh, netting, need_kwh)
        return netting, blocks


def marginal_changes(netting: Netting | None, blocks: Blocks | None, net_kwh: Array) -> tuple[Array, Array]:
    """What netting and blocks add to the price of one more kWh imported, and exported, after these net imports."""
    on_both = -netting.discounts(net_kwh) if netting else np.zeros(len(net_kwh))
    if blocks and not blocks.netting:
        return on_both + blocks.surcharges(np.maximum(net_kwh, 0)), on_both
    on_both = on_both + blocks.surcharges(net_kwh) if blocks else on_both
    return on_both, on_both


def _true_up_day(date: dt.date, month: int) -> dt.date:
    """The first last day of this month that is not before `date`."""
    first = dt.date(date.year if date.month <= month else date.year + 1, month, 1)
    return first.replace(day=days_in_month(first))


def _from(step: int, spans: Spans) -> Spans:
    return tuple((max(start - step, 0), end - step) for start, end in spans)


@lru_cache(maxsize=4096)
def _counted_minutes(charge: DemandCharge, first: dt.date, end: dt.date) -> int:
    """The time that a demand charge counts on the days from `first` up to `end`, taken at 24 hours each."""
    dates = [first + dt.timedelta(number) for number in range((end - first).days)]
    if charge.during is None:
        return len(dates) * MINUTES_PER_DAY
    return sum(
        int(np.any([ANY_DAY.inside(times.window) for times in charge.during if times.applies_on(date)], axis=0).sum())
        for date in dates
    )


@lru_cache(maxsize=1024)
def _intervals(periods: Spans, step: int, length: int) -> tuple[Spans, ...]:
    """Each period's metering intervals that have not ended by `step`, counted from it."""
    return tuple(
        tuple(
            (max(at - step, 0), min(at + length, end) - step) for at in range(start, end, length) if at + length > step
        )
        for start, end in periods
    )


def _repeating(start: int, stop: int, known: int, per_day: int) -> slice | NDArray[np.int64]:
    """The steps from `start` to `stop`. From `known` on, the last known day stands in for them."""
    if stop <= known:
        return slice(start, stop)
    steps = np.arange(start, stop)
    period = min(per_day, known)
    return np.where(steps < known, steps, known - period + (steps - known) % period)
