# Run it with: market-sim size configs/papers/sedano.yaml
# Sedano Ruiz et al. (2020): PV, battery and connection, sized by an LP and under rules. See docs/evidence/papers.md.
# From the paper: the tariff, the costs, the battery's terms and the four mean days.
# STAND-INS: the synthetic load and its annual energy, and the weather of Greensboro, which has Málaga's latitude.
name: sedano
currency: EUR
# On the clock of Halifax, Greensboro's sun is highest at about 13:20 in winter, as Málaga's is on Spain's.
time: {start: 2023-01-01, days: 365, step_minutes: 15, timezone: America/Halifax}

utility:
  tariff:
    import_price:
      default: 0.1831
      periods:
        - {window: ["22:00", "12:00"], value: 0.0918, months: &winter [9, 10, 11, 12, 1, 2]}
        - {window: ["23:00", "13:00"], value: 0.0918, months: &summer [3, 4, 5, 6, 7, 8]}
    export_price:  # 0.3 times the import price
      default: 0.05493
      periods:
        - {window: ["22:00", "12:00"], value: 0.02754, months: *winter}
        - {window: ["23:00", "13:00"], value: 0.02754, months: *summer}

sizing:
  days: seasons
  pv_cost_per_kw_day: 0.1315
  battery_cost_per_kwh_day: 0.0913
  connection_cost_per_kw_day: 0.1233
  export_share: 0.5
  charge_kw_per_kwh: 0.5
  discharge_kw_per_kwh: 0.5
  charge_efficiency: 0.92
  discharge_efficiency: 0.92

households:
  - name: home
    load_kw: {annual_kwh: 6000}
    pv: {peak_kw: 1, profile: {weather: greensboro}}
    strategy: passive
