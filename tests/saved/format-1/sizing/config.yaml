name: run
currency: EUR
seed: 1
data_dir: .
time: {start: '2024-06-03', days: 1, step_minutes: 60, timezone: Europe/Berlin}
utility:
  tariff:
    import_price:
      default: 0.1
      periods:
      - window: ['18:00', '20:00']
        value: 0.4
    export_price: 0.0
    export_scheme: feed_in
    markup_per_kwh: 0.0
    fees_per_kwh: 0.0
    tax_rate: 0.0
    daily_charge: 0.0
    wheeling_fee_per_kwh: 0.0
  tariffs: {}
  policy: {name: static}
  forecast: {kind: perfect}
aggregator:
  pricing: {policy: optimal, hold: day, tolerance: 0.0}
  cycling_cost_per_kwh: 0.01
  storage: {charge_efficiency: 1.0, discharge_efficiency: 1.0, self_discharge_per_day: 0.0, grid_charging: true, 
      grid_discharging: true}
  battery: {capital_cost_per_kwh_day: 0.0, capital_cost_per_kw_day: 0.0, cycling: gross}
solver: {}
output: {steps: all, price_curve: true}
sizing: {days: seasons, pv_cost_per_kw_day: 1.0, battery_cost_per_kwh_day: 1.0, connection_cost_per_kw_day: 0.1, 
    export_share: 0.5, charge_kw_per_kwh: 0.5, discharge_kw_per_kwh: 0.5, charge_efficiency: 0.92, discharge_efficiency: 
    0.92}
households:
- name: =home
  count: 1
  load_kw: 1.0
  grid: {}
  appliances: []
  strategy: {name: virtual_storage}
  tariff: default
