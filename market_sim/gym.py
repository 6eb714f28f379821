"""Registers the pricing environment with Gymnasium.

    env = gymnasium.make("market_sim.gym:Pricing-v0", config="street.yaml", max_price=0.5)

It takes the arguments of `market_sim.pricing_env`. Each `reset()` without a seed draws a new street.
"""

import gymnasium

gymnasium.register("Pricing-v0", entry_point="market_sim.studies.environment:PricingEnv", kwargs={"redraw": True})
