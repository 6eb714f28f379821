# How much PV, battery and grid connection should a home have? Run it with: market-sim size configs/sizing.yaml
# Loads and PV are synthetic, and the prices are made up.
name: sizing
currency: EUR
time: {start: 2023-01-01, days: 365, step_minutes: 60, timezone: Europe/Berlin}

utility:
  tariff:
    import_price: {default: 0.34, periods: [{window: ["22:00", "06:00"], value: 0.24}]}
    export_price: 0.07

sizing:
  days: each  # or seasons: four mean days, which is quick but hides peaks and dull days
  pv_cost_per_kw_day: 0.25
  battery_cost_per_kwh_day: 0.10
  connection_cost_per_kw_day: 0.05
  max_pv_kw: 10  # the roof

households:
  - name: family
    load_kw: {annual_kwh: 5000}
    pv: {peak_kw: 1, profile: {weather: mannheim}}
    strategy: passive
