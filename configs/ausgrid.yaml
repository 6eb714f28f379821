# Real homes from Ausgrid's "Solar home electricity data", which is not shipped. The tariff is made up.
#
#   market-sim run configs/ausgrid.yaml --set data_dir=/folder/with/the/data
#
# That folder holds:
#   ausgrid/homes.csv     a row a home, with the columns customer and capacity_kw
#   ausgrid/load_kwh.csv  a time column (interval starts), then a column a customer, in kWh per half hour
#   ausgrid/pv_kwh.csv    the same, for PV
name: ausgrid
currency: AUD
data_dir: ../data
# The files have 48 rows on every day, so they are read in a zone that never changes its clocks.
time: {start: 2013-01-01, days: 30, step_minutes: 30, timezone: Australia/Brisbane}

utility:
  tariff:
    import_price:
      default: 0.13
      periods:
        - {window: ["07:00", "14:00"], value: 0.21}
        - {window: ["14:00", "20:00"], value: 0.52}
        - {window: ["20:00", "22:00"], value: 0.21}
    export_price: 0.06
    demand_charge: {price_per_kw: 0.25, period: day}

aggregator:
  pricing: {policy: optimal}
  cycling_cost_per_kwh: 0.01
  storage: {charge_efficiency: 0.95, discharge_efficiency: 0.95}

households:
  # One household for each row of the table. "{column}" stands for that row's cell.
  - table: ausgrid/homes.csv
    name: "c{customer}"
    load_kw: {file: ausgrid/load_kwh.csv, column: "{customer}", unit: kWh}
    pv:
      peak_kw: "{capacity_kw}"
      output_kw: {file: ausgrid/pv_kwh.csv, column: "{customer}", unit: kWh}
    strategy: virtual_storage
