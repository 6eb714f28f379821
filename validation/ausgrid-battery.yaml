# For docs/evidence/case-studies.md: 53 Ausgrid homes for a year, with that year's AEMO prices for New South Wales.
#
#   market-sim compare validation/ausgrid-battery.yaml --set data_dir=/folder/with/the/data
#
# The folder holds the files that configs/ausgrid.yaml describes, and AEMO's monthly files under prices/aemo/.
# The tariff, the rent and the purchase prices are made up.
name: ausgrid-battery
currency: AUD
data_dir: ../data
time: {start: 2012-07-01, days: 365, step_minutes: 30, timezone: Australia/Brisbane}
output: {steps: none, price_curve: false}

utility:
  tariff:
    import_price:
      default: 0.13
      periods:
        - {window: ["07:00", "14:00"], value: 0.21}
        - {window: ["14:00", "20:00"], value: 0.52}
        - {window: ["20:00", "22:00"], value: 0.21}
    export_price: 0.06

aggregator:
  pricing: {policy: fixed, price_per_kwh_day: 0.30}
  cycling_cost_per_kwh: 0.01
  storage: {max_kw_per_kwh: 0.5}
  battery:
    capacity_kwh: 200
    investment: {per_kwh: 700, fixed: 20000, upkeep_per_year: 2000, years: 15, discount_rate: 0.05}
  regret: false

households:
  - table: ausgrid/homes.csv
    name: "c{customer}"
    load_kw: {file: ausgrid/load_kwh.csv, column: "{customer}", unit: kWh}
    pv:
      peak_kw: "{capacity_kw}"
      output_kw: {file: ausgrid/pv_kwh.csv, column: "{customer}", unit: kWh}
    strategy: virtual_storage

scenarios:
  renting: {aggregator.battery.when_short: ration}
  trading:
    aggregator.trading: &aemo {buy_price: {file: prices/aemo}, sell_price: {file: prices/aemo}, published_at: "12:30"}
    households.0.strategy: passive
  both: {aggregator.trading: *aemo}

sweep:
  aggregator.battery.capacity_kwh: [200, 400, 800]
