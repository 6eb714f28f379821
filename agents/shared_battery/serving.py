"""Serve one day on the shared battery. The run and the price search both call this, so they cannot disagree."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Flag, auto
from functools import lru_cache

from agents.core.clock import Day
from agents.devices.storage import RentalTerms
from agents.shared_battery.physical import BatteryUse, LevelExtent, PhysicalBattery
from agents.shared_battery.trading import Dispatch, Trader


@dataclass(frozen=True)
class BatteryState:
    """The battery between two days. `run` is where the renters have taken it, and `stored_kwh` its level in trading."""

    run: LevelExtent = field(default_factory=LevelExtent)
    stored_kwh: float = 0.0


class Caveat(Flag):
    """What a price search must know about flows that it has predicted."""

    NONE = 0
    SCALED = auto()
    """Nobody has planned again: flows and rents were only scaled down until they fit."""
    DEPENDS_ON_PRICE = auto()
    """A rationed home left some of its allowance, so a lower price for the same requests might earn more."""
    CUT = auto()
    """Flows would be cut as the day goes, and only a replay can tell what follows."""
    SHORT_OF_ROOM = auto()
    """A day did not fit, and might have done so after other prices on the days before."""


@dataclass(frozen=True, eq=False)
class Room:
    """The battery as some homes find it: after the days `so_far`, and after the homes that are served `first`."""

    battery: PhysicalBattery
    day: Day
    so_far: LevelExtent
    first: Sequence["Bookings"]

    def extent_with(self, use: BatteryUse) -> LevelExtent:
        """Where the day takes the battery with these flows added."""
        return BatteryUse.total(self.day, [*(bookings.use for bookings in self.first), use]).extent

    def utilisation_with(self, use: BatteryUse) -> float:
        """How many times too large the day is with these flows added. It fits up to 1."""
        return self.battery.utilisation(self.so_far, self.extent_with(use))


@dataclass(frozen=True, eq=False, kw_only=True)
class Bookings(ABC):
    """What the homes under one kind of contract do with the battery on a day, and what they pay for it.

    The other fields say what it took to make them fit: whether their offer was `withdrawn`, the flows that were
    `cut_kwh`, and the saving that the homes lost.
    """

    use: BatteryUse
    rented_kwh: float
    rent: float
    memberships: float = 0.0
    withdrawn: bool = False
    cut_kwh: float = 0.0
    lost_saving: float = 0.0
    caveats: Caveat = Caveat.NONE

    @abstractmethod
    def fitted_into(self, room: Room) -> "Bookings":
        """What is left of them when the battery is too small for the day."""


@dataclass(frozen=True, eq=False)
class ServedDay:
    """A day once it fits. `use` is the sum of its `bookings`, and `dispatch` the trading around them, if any.

    `asked` is the sum before they were made to fit.
    """

    bookings: Sequence[Bookings]
    asked: BatteryUse
    use: BatteryUse
    dispatch: Dispatch | None
    usage_fees: float
    cycling_cost: float
    after: BatteryState

    @property
    def rented_kwh(self) -> float:
        return sum(bookings.rented_kwh for bookings in self.bookings)

    @property
    def memberships(self) -> float:
        return sum(bookings.memberships for bookings in self.bookings)

    @property
    def revenue(self) -> float:
        return sum(bookings.rent for bookings in self.bookings) + self.memberships + self.usage_fees

    @property
    def withdrawn(self) -> bool:
        return any(bookings.withdrawn for bookings in self.bookings)

    def earnings(self, ends_period: bool) -> float:
        """The profit before capital costs. A trader's last day of a period counts its whole plan, with tomorrow."""
        if self.dispatch is None:
            return self.revenue - self.cycling_cost
        if ends_period:
            return self.revenue + self.dispatch.value
        return self.revenue + self.dispatch.margin - self.cycling_cost


class SharedBattery:
    """The physical `battery` with its `trader`, if it trades, and the `terms` on which it is rented out.

    A price search meets the same flows at many prices, so it lets this keep the work on `remembered_days` of them.
    """

    def __init__(
        self,
        battery: PhysicalBattery,
        terms: RentalTerms,
        cycling_cost_per_kwh: float,
        days: Sequence[Day],
        trader: Trader | None,
        remembered_days: int = 0,
    ) -> None:
        self.battery = battery
        self.terms = terms
        self.cycling_cost_per_kwh = cycling_cost_per_kwh
        self.days = days
        self.trader = trader
        self._total = lru_cache(remembered_days)(BatteryUse.total)
        self._trade = lru_cache(remembered_days)(trader.run) if trader else None

    def remembering(self, count: int) -> "SharedBattery":
        """The same battery, which keeps the work on `count` days."""
        return SharedBattery(self.battery, self.terms, self.cycling_cost_per_kwh, self.days, self.trader, count)

    def utilisation(self, before: BatteryState, extent: LevelExtent) -> float:
        """How many times too large these days are. They fit up to 1, and always if a trader makes up the rest."""
        if self.trader or not self.battery.is_limited:
            return 0.0
        return self.battery.utilisation(before.run, extent)

    @property
    def serves_nothing(self) -> bool:
        return not self.trader and 0 in (self.battery.capacity_kwh, self.battery.power_kw)

    def serve(self, number: int, before: BatteryState, asked: Sequence[Bookings], replans: bool = True) -> ServedDay:
        """Fit day `number` into the battery, trade around it, and count the fees and the cycling.

        While the day does not fit, each of `asked` in turn is fitted into the room that those before it leave. A
        trader that `replans` does so whenever prices are published.
        """
        day = self.days[number]
        served = list(asked)
        use = asked_use = self._total(day, tuple(bookings.use for bookings in served))
        for place, bookings in enumerate(asked):
            if self.utilisation(before, use.extent) <= 1:
                break
            served[place] = bookings.fitted_into(Room(self.battery, day, before.run, served[:place]))
            use = self._total(day, tuple(bookings.use for bookings in served))

        dispatch = None
        cycled_kwh = self.battery.cycled_kwh(use)
        stored_kwh = 0.0
        if self.trader and self._trade:
            dispatch = self._trade(number, before.stored_kwh, use, replans)
            cycled_kwh = dispatch.cycled_kwh
            stored_kwh = self.trader.end_kwh(dispatch)
        return ServedDay(
            bookings=served,
            asked=asked_use,
            use=use,
            dispatch=dispatch,
            usage_fees=self.terms.usage_fee_per_kwh * use.discharged_kwh,
            cycling_cost=self.cycling_cost_per_kwh * cycled_kwh,
            after=BatteryState(before.run.then(use.extent), stored_kwh),
        )

    def earnings_alone(self, period: range, before: BatteryState) -> float:
        """What trading would earn on these days with no renters."""
        total = 0.0
        for number in period if self.trader else ():
            ends_period = number == period[-1]
            served = self.serve(number, before, [], replans=not ends_period)
            total += served.earnings(ends_period)
            before = served.after
        return total
