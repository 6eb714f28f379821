# For docs/evidence/case-studies.md: 53 Ausgrid homes for 90 days under each contract.
#
#   market-sim compare validation/ausgrid-contracts.yaml --set data_dir=/folder/with/the/data
#
# The folder holds the files that configs/ausgrid.yaml describes. The tariff and the costs are made up.
name: ausgrid-contracts
currency: AUD
data_dir: ../data
time: {start: 2013-01-01, days: 90, step_minutes: 30, timezone: Australia/Brisbane}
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
  pricing: {policy: optimal, hold: month}
  cycling_cost_per_kwh: 0.01
  storage: {max_kw_per_kwh: 0.5}
  regret: false

households:
  - table: ausgrid/homes.csv
    name: "c{customer}"
    load_kw: {file: ausgrid/load_kwh.csv, column: "{customer}", unit: kWh}
    pv:
      peak_kw: "{capacity_kw}"
      output_kw: {file: ausgrid/pv_kwh.csv, column: "{customer}", unit: kWh}
    strategy: self_consumption

scenarios:
  day rental: {households.0.strategy: virtual_storage}
  subscription, rules: &subscription
    aggregator.subscription: {period: month, sizes_kwh: [1, 2, 4, 6, 10]}
    households.0.battery: rented
  with fee, rules: {<<: *subscription, aggregator.usage_fee_per_kwh: 0.10}
  subscription, scheduled: {<<: *subscription, households.0.strategy: scheduled}
  owning, rules: &owning {aggregator: null, households.0.battery: {capacity_kwh: 2}}
  owning, scheduled: {<<: *owning, households.0.strategy: scheduled}
