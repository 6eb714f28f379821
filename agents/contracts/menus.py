"""The subscribers' demand. Each home simulates the period with every size on the menu, and takes the cheapest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from agents.contracts.slices import Slice, take_slice
from agents.core.params import Array
from agents.demand.curves import DemandCurve, Trace, total_demand
from agents.demand.offer import Offer, prices_of
from agents.demand.period import Demand, Method
from agents.household import Household
from agents.planning.renting import Answer
from agents.shared_battery.physical import BatteryUse, extent_of
from agents.shared_battery.rationing import Allowance, ration
from agents.shared_battery.serving import BatteryState, Bookings, Caveat, Room, SharedBattery
from agents.shared_battery.sums import ChoiceSums, packed, unpacked
from agents.street import Street
from agents.tariffs.month import MonthSoFar

SAME_COST = 1e-9


@dataclass(frozen=True, eq=False)
class Option:
    """The period that a home expects with one slice. `flows` are its `packed` uses, where they matter."""

    answer: Answer
    flows: Array | None


@dataclass(frozen=True, eq=False)
class Holdings:
    """A slice for each home, what each then pays apart from the rent, and the flows of all on each day.

    `asked_kwh` are the sizes before any rationing.
    """

    is_member: NDArray[np.bool_]
    asked_kwh: Array
    sizes_kwh: Array
    max_kw: Array
    costs: Array
    uses: Sequence[BatteryUse]

    def memberships(self, per_day: float) -> Array:
        """Each home's fee for a day, scaled by the share of its request that it got."""
        shares = np.divide(self.sizes_kwh, self.asked_kwh, out=np.ones(len(self.asked_kwh)), where=self.asked_kwh > 0)
        return np.asarray(per_day * shares * self.is_member)


@dataclass(frozen=True, eq=False, kw_only=True)
class PredictedSlices(Bookings):
    """The flows that the subscribers expect on a day."""

    def fitted_into(self, room: Room) -> Bookings:
        """They were made to fit for the whole period, but day renters may since have narrowed the battery's range."""
        if room.utilisation_with(self.use) <= 1:
            return self
        return replace(self, caveats=self.caveats | Caveat.CUT)


class MenuDemand(Demand):
    """What the `homes` would subscribe to for the days of `period`, from the state that they are in now.

    Copies of them live through the days `simulated` under their own strategies. If those are other days, they start
    with an empty slice, and stand in for the days ahead. With no such days, nobody subscribes.
    """

    def __init__(
        self,
        street: Street,
        homes: Sequence[Household],
        sizes_kwh: Sequence[float],
        shared: SharedBattery,
        before: BatteryState,
        period: range,
        simulated: range,
    ) -> None:
        self._homes = [home.twin() for home in homes] if simulated else []
        self.names = [home.name for home in self._homes]
        self._sizes_kwh = np.array(sorted({0.0, *sizes_kwh}))
        self._street = street
        self._shared = shared
        self._before = before
        self.period = period
        self._days = shared.days[period.start : period.stop]
        self._simulated = simulated

    def total(self) -> DemandCurve:
        return total_demand(self._curves)

    def curves(self) -> list[DemandCurve]:
        return self._curves

    @cached_property
    def _curves(self) -> list[DemandCurve]:
        return [self._curve(home) for home in range(len(self._homes))]

    def _curve(self, home: int) -> DemandCurve:
        menu = self._menus[home]

        def answer_at(price: float) -> Answer:
            return menu[int(self._cheapest(self._costs[[home]], np.array([price]))[0])].answer

        trace = Trace(answer_at(0.0), menu[0].answer)
        while gaps := trace.open_gaps:
            trace.learn(gaps[0], answer_at(trace.crossings[gaps[0]]))
        return trace.curve()

    def answers(self, price: float) -> list[Answer]:
        choices = self._cheapest(self._costs, np.full(len(self._homes), price))
        return [menu[choice].answer for menu, choice in zip(self._menus, choices, strict=True)]

    def gains(self, prices: Array, method: Method) -> Array:
        choices = self._cheapest(self._costs, prices)
        rents = np.where(choices > 0, prices, 0.0) * self._sizes_kwh[choices] * len(self.period)
        return np.asarray(self._costs[:, 0] - self._costs[np.arange(len(choices)), choices] - rents)

    def _cheapest(self, costs: Array, prices: Array) -> NDArray[np.int_]:
        """For each row of `costs`, the place on the menu that costs least with its rent, and of equals the smallest."""
        is_offered = np.isfinite(prices)
        totals = costs + np.where(is_offered, prices, 0.0)[:, None] * (self._sizes_kwh * len(self.period))
        is_cheapest = totals <= totals.min(axis=1, keepdims=True) + SAME_COST
        return np.where(is_offered, is_cheapest.argmax(axis=1), 0)

    def asked(self, offer: Offer | None) -> Holdings:
        """What the homes choose. With no offer they simulate nothing."""
        homes = len(self._homes)
        if offer is None:
            nothing = np.zeros(homes)
            idle = [BatteryUse.idle(day) for day in self._days]
            return Holdings(nothing > 0, nothing, nothing, np.full(homes, inf), nothing, idle)
        is_member = self.members(offer, Method.ASKED)
        choices = self._cheapest(self._costs, np.where(is_member, prices_of(offer, self.names), inf))
        sizes_kwh = self._sizes_kwh[choices]
        costs = self._costs[np.arange(homes), choices]
        return Holdings(is_member, sizes_kwh, sizes_kwh, np.full(homes, inf), costs, self._sums.uses(choices))

    def _utilisation(self, holdings: Holdings) -> float:
        return self._shared.utilisation(self._before, extent_of(holdings.uses))

    def fitted(self, asked: Holdings) -> Holdings | None:
        """What is left of the slices once they fit on all days. None if the offer is withheld."""
        if self._utilisation(asked) <= 1:
            return asked
        if self._shared.battery.when_short == "withdraw":
            return None
        tried = {
            (home, Slice(size_kwh)): option
            for home, menu in enumerate(self._menus)
            for size_kwh, option in zip(self._sizes_kwh.tolist(), menu, strict=True)
        }

        def within(allowance: Allowance) -> Holdings:
            max_kw = np.where(allowance.max_kwh > 0, allowance.max_kw, inf)
            slices = list(enumerate(map(Slice, allowance.max_kwh.tolist(), max_kw.tolist())))
            new = [held for held in slices if held not in tried]
            tried.update(zip(new, self._simulate(new), strict=True))
            options = [tried[held] for held in slices]
            uses = unpacked([option.flows for option in options], self._days)
            costs = np.array([option.answer.other_cost for option in options])
            return replace(asked, sizes_kwh=allowance.max_kwh, max_kw=max_kw, costs=costs, uses=uses)

        allowance = ration(
            self._shared.battery,
            self._before.run,
            asked.sizes_kwh,
            asked=extent_of(asked.uses),
            replan=lambda allowance: extent_of(within(allowance).uses),
        )
        return within(allowance)

    def bookings(self, offer: Offer, method: Method) -> Iterator[Bookings] | None:
        asked = self.asked(offer)
        can_be_scaled = method is Method.ROUGHLY and self._shared.battery.when_short == "ration"
        caveats = Caveat.NONE
        sold: Holdings | None
        if can_be_scaled and (utilisation := self._utilisation(asked)) > 1:
            uses = [use.times(1 / utilisation) for use in asked.uses]
            sold = replace(asked, sizes_kwh=asked.sizes_kwh / utilisation, uses=uses)
            caveats = Caveat.SCALED
        else:
            sold = self.fitted(asked)
        if sold is None:
            return None
        prices = np.where(asked.sizes_kwh > 0, prices_of(offer, self.names), 0.0)
        rent = float(prices @ sold.sizes_kwh)
        lost_saving = float((sold.costs - asked.costs).sum()) / len(self._days) + rent - float(prices @ asked.sizes_kwh)
        every_day = PredictedSlices(
            use=sold.uses[0],
            rented_kwh=float(sold.sizes_kwh.sum()),
            rent=rent,
            memberships=float(sold.memberships(offer.membership_per_day).sum()),
            lost_saving=lost_saving,
            caveats=caveats,
        )
        return (replace(every_day, use=use) for use in sold.uses)

    @cached_property
    def _menus(self) -> list[list[Option]]:
        """Each home's options, from no slice to the largest."""
        sizes_kwh = self._sizes_kwh.tolist()
        options = iter(self._simulate([(home, Slice(kwh)) for home in range(len(self._homes)) for kwh in sizes_kwh]))
        return [[next(options) for _ in sizes_kwh] for _ in self._homes]

    @cached_property
    def _costs(self) -> Array:
        """What each home pays with each size, apart from the rent."""
        costs = [[option.answer.other_cost for option in menu] for menu in self._menus]
        return np.array(costs).reshape(len(self._homes), len(self._sizes_kwh))

    @cached_property
    def _sums(self) -> ChoiceSums:
        return ChoiceSums([[option.flows for option in menu] for menu in self._menus], self._days)

    def _simulate(self, slices: Sequence[tuple[int, Slice]]) -> list[Option]:
        """Let copies of the homes with these numbers live through the simulated days with these slices."""
        if not slices:
            return []
        twins = [self._twin(home, held) for home, held in slices]
        self._street.plan_runs(twins)
        storage = self._shared.terms.storage
        sums = np.zeros((len(twins), 3))
        lived: list[list[tuple[Array, float]]] = [[] for _ in twins]
        for number in self._simulated:
            self._street.rehearse(twins, number)
            hours = self._shared.days[number].step_hours
            for twin, row, days in zip(twins, sums, lived, strict=True):
                twin.settle(number)
                flows = twin.conduct.flows
                cycled_kwh = storage.cycled_kwh(flows.charge_kw, flows.discharge_kw, hours)
                usage_fee = twin.outcome.storage_bill  # its rent is 0
                row += cycled_kwh, twin.outcome.total_cost - twin.outcome.switching_cost, usage_fee
                if twin.conduct.store and self._shared.battery.depends_on_flows:
                    days.append((flows.charge_kw - flows.discharge_kw, twin.conduct.store.stored_kwh))
        sums *= len(self.period) / len(self._simulated)
        options = []
        for (home, held), (cycled_kwh, cost, usage_fee), days in zip(slices, sums.tolist(), lived, strict=True):
            answer = Answer(held.size_kwh * len(self.period), cycled_kwh, cost, usage_fee=usage_fee)
            options.append(Option(answer, self._flows(home, days)))
        return options

    def _twin(self, home: int, held: Slice) -> Household:
        twin = self._homes[home].twin()
        if self._simulated != self.period:
            twin.state = replace(twin.state, stored_kwh=0.0, month=MonthSoFar())
        take_slice(twin, held, self._shared.terms, self._simulated)
        return twin

    def _flows(self, home: int, lived: Sequence[tuple[Array, float]]) -> Array | None:
        """The uses on the days ahead, from the powers and the first level of each day that was `lived`."""
        level_kwh = self._homes[home].state.stored_kwh
        if not lived and not level_kwh:
            return None
        uses = []
        for offset, day in enumerate(self._days):
            battery_kw, start_kwh = lived[offset % len(lived)] if lived else (np.zeros(1), 0.0)
            use = BatteryUse.of(
                self._shared.terms.storage, day, np.resize(battery_kw, day.steps), start_kwh, lasts=True
            )
            uses.append(use.opened_with(start_kwh - level_kwh))
            level_kwh = start_kwh + float(use.level_kwh[-1])
        return packed(uses)
