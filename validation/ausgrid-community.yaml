# A year of the 53 Ausgrid homes as a community. The tariff is made up, and no battery has a capital cost.
#
#   market-sim compare validation/ausgrid-community.yaml --set data_dir=/folder/with/the/data
#
# configs/ausgrid.yaml says what that folder holds.
name: ausgrid-community
currency: AUD
data_dir: ../data
time: {start: 2012-07-01, days: 365, step_minutes: 30, timezone: Australia/Brisbane}
output: {steps: none, price_curve: false}

utility:
  tariff:
    import_price:
      default: 0.25
      periods:
        - {window: ["00:00", "07:00"], value: 0.15}
        - {window: ["14:00", "20:00"], value: 0.5}
    export_price: 0.05

households:
  - &homes
    table: ausgrid/homes.csv
    name: "c{customer}"
    load_kw: {file: ausgrid/load_kwh.csv, column: "{customer}", unit: kWh}
    pv: {output_kw: {file: ausgrid/pv_kwh.csv, column: "{customer}", unit: kWh}}
    strategy: passive

scenarios:
  alone: {}
  sharing:
    sharing: &sharing {price: marginal, fee_per_kwh: 0.02}
  rented-slices:
    sharing: *sharing
    households: [{<<: *homes, strategy: virtual_storage, forecast: yesterday}]
    aggregator:
      pricing: {policy: fixed, price_per_kwh_day: 0.3}
      cycling_cost_per_kwh: 0
      regret: false
  pooled-battery:
    sharing: &pooled {<<: *sharing, battery: {capacity_kwh: 150}}
  joint:
    sharing: &joint {<<: *pooled, planning: joint}
    households: [{<<: *homes, forecast: yesterday}]
  joint-perfect-forecast:
    sharing: *joint
