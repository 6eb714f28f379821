"""Sums of subscribers' flows, against adding them all up."""

import numpy as np
import pytest
from pytest import approx

import market_sim
from agents.devices.storage import Storage
from agents.shared_battery.physical import BatteryUse
from agents.shared_battery.sums import ChoiceSums, packed


@pytest.mark.parametrize("homes", [1, 8, 9, 70])
def test_a_total_is_that_of_the_choices_whatever_was_asked_before(config, homes):
    days = market_sim.prepare(config, {"time.start": "2025-03-29", "time.days": 2}).inputs.axis.days
    rng = np.random.default_rng(homes)

    def period():
        return [BatteryUse.of(Storage(), day, rng.normal(size=day.steps), 1.0).opened_with(0.5) for day in days]

    uses = [[period(), period()] for _ in range(homes)]
    options = [[None, *map(packed, of_home)] for of_home in uses]
    sums = ChoiceSums(options, days)
    choices = rng.integers(3, size=homes)
    for _ in range(10):
        choices[rng.integers(homes)] = rng.integers(3)
        found = packed(sums.uses(choices))
        chosen = [of_home[choice - 1] for of_home, choice in zip(uses, choices, strict=True) if choice]
        totals = [BatteryUse.total(day, (use[offset] for use in chosen)) for offset, day in enumerate(days)]
        assert found == approx(packed(totals), abs=1e-9)
        assert np.array_equal(found, packed(ChoiceSums(options, days).uses(choices)))
