# Should we buy a battery for this street, how large, and what do we charge?
# Run it with: market-sim compare configs/community-battery.yaml. Loads and PV are synthetic, and the prices are made up.
# One week in spring stands for the year, so the figures show the method and no more.
name: community-battery
currency: EUR
time: {start: 2024-04-08, days: 7, step_minutes: 60, timezone: Europe/Berlin}

utility:
  tariff:
    import_price: {default: 0.28, periods: [{window: ["17:00", "22:00"], value: 0.40}]}
    export_price: 0.07

aggregator:
  pricing: {policy: optimal, hold: run}
  cycling_cost_per_kwh: 0.01
  storage: {max_kw_per_kwh: 0.5}
  battery:
    capacity_kwh: 20
    investment: {per_kwh: 450, fixed: 3000, upkeep_per_year: 150, years: 15, discount_rate: 0.05}
  regret: false

population:
  homes: 8
  load_kw: {annual_kwh: {between: [2500, 5500]}}
  pv: {share: 0.75, peak_kw: {between: [4, 9]}, profile: {weather: mannheim}}
  strategy: virtual_storage

scenarios:
  renting: {aggregator.battery.when_short: ration}
  trading:
    aggregator.trading: &wholesale
      buy_price: &spot [0.07, 0.06, 0.11, 0.05, 0.02, 0.07, 0.18, 0.10]  # in three-hour blocks
      sell_price: *spot
      fee_per_kwh: 0.05  # network charges on what it buys, paid to the utility
    population.strategy: scheduled
  both: {aggregator.trading: *wholesale}

sweep:
  aggregator.battery.capacity_kwh: [10, 20, 40, 60]
