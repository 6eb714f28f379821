"""A price learnt from the aggregator's own sales."""

from typing import Literal

import numpy as np

from agents.params import Positive
from agents.pricing.base import Past, Policy
from agents.pricing.market import Market, Offer

FIRST_STEP = 1.4
NEAR = 0.05
"""Prices within about this share of each other count as evidence for one another."""


class Adaptive(Policy):
    """Never asks the households. It climbs in wide steps until profit falls, then tries prices around its best.

    Profit at a price is estimated from the days that had a price near it, with weights that halve every
    `memory_days`. Prices that were tried little or long ago get a bonus (an upper confidence bound).
    """

    policy: Literal["adaptive"]
    start_price_per_kwh_day: Positive = 0.1
    memory_days: Positive = 30.0
    exploration: Positive = 0.15

    def offer(self, market: Market, past: Past) -> Offer:
        tried = [(len(past.sales) - day, sale) for day, sale in enumerate(past.sales) if sale.price]
        if not tried:
            return Offer(self.start_price_per_kwh_day)
        ages = np.array([age for age, _ in tried])
        logs, rented, profits = np.array([(np.log(s.price or 1), s.rented_kwh, s.profit) for _, s in tried]).T
        profits = profits + market.battery.fixed_cost_per_day
        recent = ages <= 4 * self.memory_days + ages.min()
        ages, logs, rented, profits = ages[recent], logs[recent], rented[recent], profits[recent]
        if profits.max() <= 0:  # too cheap to cover the costs, or too dear to sell
            sold = logs[rented > 0]
            above = logs[logs > sold.max()] if len(sold) else logs
            if len(sold) and len(above):
                return Offer(float(np.exp((sold.max() + above.min()) / 2)))
            return Offer(
                float(np.exp(sold.max()) * FIRST_STEP if len(sold) else np.exp(max(logs.min(), -14)) / FIRST_STEP)
            )
        leader = logs[profits.argmax()]
        if leader == logs.max() or leader == logs.min():
            return Offer(float(np.exp(leader) * (FIRST_STEP if leader == logs.max() else 1 / FIRST_STEP)))
        candidates = np.linspace(logs.min(), logs.max(), 400)
        weights = np.exp(-0.5 * ((candidates[:, None] - logs) / NEAR) ** 2) * 0.5 ** (ages / self.memory_days) + 1e-300
        estimate = weights @ profits / weights.sum(axis=1)
        bonus = self.exploration * max(estimate.max(), 0) / np.sqrt(weights.sum(axis=1) + 0.25)
        return Offer(float(np.exp(candidates[np.argmax(estimate + bonus)])))
