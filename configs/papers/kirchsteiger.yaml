# Run it with: market-sim compare configs/papers/kirchsteiger.yaml
# Kirchsteiger, Rechberger and Steinmaurer (2016): three controllers over a year. See docs/evidence/papers.md.
# It takes some minutes; add --set time.days=14 for a first look. The load is one draw: --set seed=2 gives another.
# From the paper: the annual load, PV size, battery, fees, mean spot price and the LP's four efficiencies.
# STAND-INS: the synthetic load, Mannheim's weather for that of Wels, one made-up day of spot prices that repeats,
# and the inverter's rating and curves.
name: kirchsteiger
currency: EUR
time: {start: 2015-01-01, days: 365, step_minutes: 15, timezone: Europe/Vienna}

utility:
  tariff:
    import_price: [0.025, 0.023, 0.022, 0.021, 0.021, 0.023, 0.030, 0.038, 0.040, 0.038, 0.036, 0.035,
                   0.032, 0.030, 0.029, 0.031, 0.033, 0.039, 0.043, 0.044, 0.039, 0.035, 0.033, 0.028]
    fees_per_kwh: 0.109
    export_price: 0.032  # the month's mean spot price

households:
  - name: home
    load_kw: {annual_kwh: 5000}
    pv: {peak_kw: 5.8, profile: {weather: mannheim}}
    inverter:  # every path has the PVWatts curve
      rated_kw: 5
      planning: {pv_to_ac: 0.92, pv_to_battery: 0.87, ac_to_battery: 0.93, battery_to_ac: 0.91}
    battery:
      capacity_kwh: 10
      max_charge_kw: 3
      max_discharge_kw: 3
      min_soc: 0.3
      max_soc: 0.98
      self_discharge_per_day: 0.05
      charge_efficiency: 1  # the paper puts all conversion losses in the inverter
      discharge_efficiency: 1
    strategy: self_consumption

scenarios:
  rules-0: {households.0.battery: null}
  rules-5: {households.0.battery.capacity_kwh: 5}
  rules-10: {}
  brute-force-5: {households.0.strategy: dp_full_horizon, households.0.battery.capacity_kwh: 5}
  brute-force-10: {households.0.strategy: dp_full_horizon}
  linear-5: {households.0.strategy: &lp {name: mpc, follow: plan}, households.0.battery.capacity_kwh: 5}
  linear-10: {households.0.strategy: *lp}
  receding-dp-10: {households.0.strategy: dp_receding}  # not in the paper: the true efficiencies on the LP's horizon
