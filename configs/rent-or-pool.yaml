# Should a community rent a shared battery from an operator, or own the same battery and plan together? Run it with:
#   market-sim compare configs/rent-or-pool.yaml
# Loads and PV are synthetic, and the prices are made up. A week in spring flatters the battery.
name: rent-or-pool
currency: EUR
time: {start: 2024-04-08, days: 7, step_minutes: 60, timezone: Europe/Berlin}

utility:
  tariff:
    import_price: {default: 0.28, periods: [{window: ["17:00", "22:00"], value: 0.40}]}
    export_price: 0.07
    wheeling_fee_per_kwh: &fee 0.02  # on the way to and from rented storage, as the pooled battery pays on sharing
  costs: {wholesale_price: 0.08, network_per_home_day: 0.6}

sharing: {key: dynamic, price: mid_market, fee_per_kwh: *fee}  # the same in every scenario

aggregator:
  cycling_cost_per_kwh: 0  # the pooled battery has no wear either
  battery: {capacity_kwh: &size 30, power_kw: &power 15, capital_cost_per_kwh_day: &capital 0.08, when_short: ration}
  regret: false

population:
  homes: 8
  load_kw: {annual_kwh: {between: [2500, 5500]}}
  pv: {share: 0.75, peak_kw: {between: [4, 9]}, profile: {weather: mannheim}}
  strategy: virtual_storage

yardstick: {none: no-storage, best: welfare}  # the pooled battery may pass the best that one rent can do
scenarios:
  no-storage: {aggregator: null, population.strategy: scheduled}
  optimal: {aggregator.pricing: {policy: optimal, hold: run}}
  two-part: {aggregator.pricing: {policy: two_part, hold: run}}
  break-even: {aggregator.pricing: {policy: break_even, hold: run}}
  welfare: {aggregator.pricing: {policy: welfare, hold: run}}
  pooled:
    aggregator: null
    population.strategy: scheduled
    sharing.planning: joint
    sharing.battery: {capacity_kwh: *size, max_charge_kw: *power, max_discharge_kw: *power, capital_cost_per_kwh_day: *capital}
