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
    carry_over: false
    true_up_price: 0.0
    markup_per_kwh: 0.0
    fees_per_kwh: 0.0
    tax_rate: 0.0
    daily_charge: 0.0
    monthly_charge: 0.0
    minimum_charge: 0.0
    minimum_charge_per_day: 0.0
    demand_charges: []
    wheeling_fee_per_kwh: 0.0
  tariffs: {}
  policy: {name: static}
  forecast: {kind: perfect}
solver: {}
output: {steps: all, price_curve: true}
sizing: {days: seasons, keep_pv: false, pv_cost_per_kw_day: 1.0, battery_cost_per_kwh_day: 1.0, 
    connection_cost_per_kw_day: 0.1, export_share: 0.5, charge_kw_per_kwh: 0.5, discharge_kw_per_kwh: 0.5, 
    charge_efficiency: 0.92, discharge_efficiency: 0.92}
households:
- name: home
  count: 1
  load_kw: 1.0
  grid: {}
  appliances: []
  cars: []
  strategy: {name: passive}
  tariff: default
