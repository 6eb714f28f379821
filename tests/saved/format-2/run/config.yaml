name: run
currency: EUR
seed: 1
data_dir: .
time: {start: '2024-03-31', days: 2, step_minutes: 60, timezone: Europe/Berlin}
weather: {temperature_c: 5.0}
utility:
  tariff:
    import_price: [0.2, 0.3, 0.25, 0.4]
    export_price: 0.05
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
    demand_charge: {price_per_kw: 2.0, period: month, above_kw: 0.0}
    demand_charges: []
    wheeling_fee_per_kwh: 0.0
  tariffs:
    netted:
      import_price: 0.3
      export_price: 0.0
      export_scheme: net_metering
      carry_over: true
      true_up_price: 0.0
      markup_per_kwh: 0.0
      fees_per_kwh: 0.0
      tax_rate: 0.0
      daily_charge: 0.0
      monthly_charge: 0.0
      minimum_charge: 5.0
      minimum_charge_per_day: 0.0
      demand_charges: []
      wheeling_fee_per_kwh: 0.0
  policy: {name: static}
  forecast: {kind: perfect}
aggregator:
  subscription:
    period: month
    sizes_kwh: [2.0, 4.0]
    chooses_from: ahead
  pricing: {policy: fixed, hold: month, price_per_kwh_day: 0.05}
  cycling_cost_per_kwh: 0.01
  storage: {charge_efficiency: 0.95, discharge_efficiency: 0.95, self_discharge_per_day: 0.0, grid_charging: true, 
      grid_discharging: true}
  battery:
    capacity_kwh: 30.0
    capital_cost_per_kwh_day: 0.0
    capital_cost_per_kw_day: 0.0
    cycling: gross
    when_short: withdraw
    investment: {fixed: 0.0, upkeep_per_year: 0.0, years: 15.0, discount_rate: 0.05, per_kwh: 300.0, per_kw: 0.0}
  trading:
    buy_price: [0.05, 0.2]
    sell_price: [0.04, 0.19]
  usage_fee_per_kwh: 0.0
sharing: {key: dynamic, price: mid_market, fee_per_kwh: 0.0}
solver: {}
output:
  steps: [driver]
  price_curve: true
households:
- name: driver
  count: 1
  load_kw: 0.5
  grid: {}
  appliances: []
  cars:
  - name: car
    capacity_kwh: 50.0
    max_charge_kw: 7.2
    min_charge_kw: 0.0
    max_discharge_kw: 0.0
    charge_efficiency: 0.9
    discharge_efficiency: 0.9
    initial_soc: 0.8
    target_soc: 0.8
    min_soc: 0.2
    trips:
    - window: [08:00, '17:00']
      energy_kwh: 8.0
  heat_pump:
    name: heat_pump
    heat_loss_kw_per_k: 0.2
    heat_capacity_kwh_per_k: 6.4
    gains_kw: 0.5
    max_kw: 3.0
    comfort_c: [20.0, 23.0]
  hot_water: {name: hot_water, capacity_kwh: 6.0, max_kw: 2.0, loss_kw: 0.05, initial_soc: 0.5, draw_kw: 0.2}
  strategy: {name: scheduled, follow: meter, horizon_hours: 48.0}
  tariff: default
- name: subscriber
  count: 1
  load_kw: 0.6
  pv:
    peak_kw: 4.0
    profile: [0.0, 0.0, 0.0, 0.1, 0.5, 0.8, 0.7, 0.4, 0.1, 0.0, 0.0, 0.0]
  grid: {}
  battery: rented
  appliances: []
  cars: []
  strategy: {name: self_consumption, appliances: usual}
  tariff: default
- name: netted
  count: 1
  load_kw: 0.4
  pv:
    peak_kw: 5.0
    profile: [0.0, 0.0, 0.0, 0.1, 0.5, 0.8, 0.7, 0.4, 0.1, 0.0, 0.0, 0.0]
  grid: {}
  appliances: []
  cars: []
  strategy: {name: passive}
  tariff: netted
