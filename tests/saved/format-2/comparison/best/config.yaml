name: best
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
aggregator:
  pricing: {policy: optimal, hold: day, tolerance: 0.0}
  cycling_cost_per_kwh: 0.01
  storage: {charge_efficiency: 1.0, discharge_efficiency: 1.0, self_discharge_per_day: 0.0, grid_charging: true, 
      grid_discharging: true}
  battery:
    capacity_kwh: 2.0
    capital_cost_per_kwh_day: 0.0
    capital_cost_per_kw_day: 0.0
    cycling: gross
    when_short: withdraw
    investment: {fixed: 0.0, upkeep_per_year: 0.0, years: 15.0, discount_rate: 0.05, per_kwh: 300.0, per_kw: 0.0}
  regret: true
  usage_fee_per_kwh: 0.0
solver: {}
output: {steps: all, price_curve: true}
households:
- name: home
  count: 1
  load_kw: 1.0
  grid: {}
  appliances: []
  cars: []
  strategy: {name: virtual_storage, follow: meter}
  tariff: default
