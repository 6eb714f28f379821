# For docs/evidence/case-studies.md: a battery that only trades, on each of six years of German day-ahead prices.
#
#   market-sim compare validation/trading-years.yaml --set data_dir=/folder/with/the/data
#
# The folder holds prices/smard_2019_2024.csv. The fee and the purchase price are made up.
name: trading-years
data_dir: ../data
time: {start: 2023-01-01, days: 365, step_minutes: 60, timezone: Europe/Berlin}
output: {steps: none, price_curve: false}

utility:
  tariff: {import_price: 0.30}
households:
  - {name: nobody, load_kw: 0, strategy: passive}

aggregator:
  pricing: {policy: fixed, price_per_kwh_day: 0}
  cycling_cost_per_kwh: 0.01
  storage: {charge_efficiency: 0.95, discharge_efficiency: 0.95}
  battery:
    capacity_kwh: 100
    power_kw: 50
    investment: {per_kwh: 350, years: 15, discount_rate: 0.05, fade_per_year: 0.015}
  trading:
    buy_price: &day_ahead {file: prices/smard_2019_2024.csv, unit: per_mwh, year: 2023}
    sell_price: *day_ahead
    published_at: "13:00"
  regret: false

scenarios:
  no-fee: {}
  fee: {aggregator.trading.fee_per_kwh: 0.05}

replications: 6
uncertain:
  year:
    sets: [aggregator.trading.buy_price.year, aggregator.trading.sell_price.year]
    one_of: [2019, 2020, 2021, 2022, 2023, 2024]
