# Which pricing policy, and for whom? Run it with: market-sim compare configs/pricing-policies.yaml
# Loads and PV are synthetic, and the prices are made up.
name: pricing-policies
currency: EUR
time: {start: 2024-05-06, days: 14, step_minutes: 60, timezone: Europe/Berlin}

utility:
  tariff:
    import_price:
      default: 0.24
      periods:
        - {window: ["22:00", "06:00"], value: 0.17}
        - {window: ["17:00", "21:00"], value: 0.38}
    export_price: 0.06
    demand_charge: {price_per_kw: 0.4, period: day}
  costs: {wholesale_price: 0.08, network_per_home_day: 0.6, network_per_peak_kw_day: 0.3}

aggregator:
  cycling_cost_per_kwh: 0.01

population:
  homes: 10
  load_kw: {annual_kwh: {between: [2500, 5500]}}
  pv: {share: 0.6, peak_kw: {between: [3, 8]}, profile: {weather: mannheim}}
  strategy: virtual_storage

yardstick: {none: no-storage, best: welfare}
# replications: 5  # five streets instead of one, with 95% intervals
scenarios:  # each replaces the values at its keys; differences are measured from the first
  no-storage: {aggregator: null, population.strategy: scheduled}
  optimal: {aggregator.pricing: optimal}
  optimal-held: {aggregator.pricing: {policy: optimal, hold: run}}
  optimal-capped: {aggregator.pricing: {policy: optimal, max_price_per_kwh_day: 0.15}}
  two-part: {aggregator.pricing: {policy: two_part, hold: run}}
  personalised: {aggregator.pricing: personalised}
  sweep: {aggregator.pricing: sweep}
  yesterday: {aggregator.pricing: yesterday}
  adaptive: {aggregator.pricing: adaptive}
  ten-cents: {aggregator.pricing: {policy: fixed, price_per_kwh_day: 0.10}}
  welfare: {aggregator.pricing: welfare}
  break-even: {aggregator.pricing: break_even}
