name: run
currency: EUR
seed: 1
data_dir: .
time: {start: '2024-03-28', days: 4, step_minutes: 60, timezone: Europe/Berlin}
utility:
  tariff:
    import_price: [0.2, 0.3, 0.25, 0.4]
    export_price: 0.05
    export_scheme: feed_in
    markup_per_kwh: 0.0
    fees_per_kwh: 0.0
    tax_rate: 0.0
    daily_charge: 0.0
    demand_charge: {price_per_kw: 2.0, period: month}
    wheeling_fee_per_kwh: 0.0
  tariffs:
    flat: {import_price: 0.3, export_price: 0.1, export_scheme: net_billing, markup_per_kwh: 0.0, fees_per_kwh: 0.0, 
        tax_rate: 0.0, daily_charge: 0.0, wheeling_fee_per_kwh: 0.0}
  policy: {name: load_following, strength: 0.5, days: 7}
  costs: {wholesale_price: 0.1, network_per_home_day: 1.0, network_per_kwh: 0.0, network_per_peak_kw_day: 0.0}
  forecast: {kind: perfect}
aggregator:
  pricing: {policy: yesterday}
  cycling_cost_per_kwh: 0.01
  storage: {charge_efficiency: 0.95, discharge_efficiency: 0.95, self_discharge_per_day: 0.0, grid_charging: true, 
      grid_discharging: true}
  battery: {capital_cost_per_kwh_day: 0.0, capital_cost_per_kw_day: 0.0, cycling: gross}
  regret: true
network:
  home_nodes: {}
  storage_node: far_end
  transformer: {}
  nominal_voltage_v: 400.0
  power_factor: 0.95
  limits: {min_voltage_pu: 0.9, max_voltage_pu: 1.1, max_line_loading: 1.0, max_transformer_loading: 1.0}
adoption:
  interval_days: 2
  graph: {kind: small_world, neighbours: 4, rewiring: 0.1}
  strategies:
  - {name: virtual_storage}
  tariffs: [flat]
  inertia: 0.0
  exploration: 0.4
  switching_cost: 0.0
  payback_days: 365.0
solver: {}
output:
  steps: [owner]
  price_curve: true
households:
- name: renter
  count: 1
  load_kw: [0.3, 0.2, 0.3, 0.9, 0.4, 0.5, 0.4, 0.5, 1.1, 1.6, 1.0, 0.5]
  pv:
    peak_kw: 3.0
    profile: [0.0, 0.0, 0.0, 0.1, 0.5, 0.8, 0.7, 0.4, 0.1, 0.0, 0.0, 0.0]
  grid: {}
  appliances:
  - name: washer
    kind: time_shiftable
    cycle:
    - {minutes: 90, power_kw: 1.5}
  strategy: {name: virtual_storage}
  tariff: default
- name: guesser
  count: 1
  load_kw: [0.39, 0.26, 0.39, 1.17, 0.52, 0.65, 0.52, 0.65, 1.43, 2.08, 1.3, 0.65]
  pv:
    peak_kw: 3.9000000000000004
    profile: [0.0, 0.0, 0.0, 0.1, 0.5, 0.8, 0.7, 0.4, 0.1, 0.0, 0.0, 0.0]
  grid: {}
  appliances: []
  strategy: {name: virtual_storage}
  forecast: {kind: noise, load_error: 0.2, pv_error: 0.2, correlation_hours: 3.0}
  tariff: default
- name: other
  count: 1
  load_kw: [0.21, 0.14, 0.21, 0.63, 0.28, 0.35, 0.28, 0.35, 0.77, 1.12, 0.7, 0.35]
  pv:
    peak_kw: 2.0999999999999996
    profile: [0.0, 0.0, 0.0, 0.1, 0.5, 0.8, 0.7, 0.4, 0.1, 0.0, 0.0, 0.0]
  grid: {}
  appliances: []
  strategy: {name: virtual_storage}
  tariff: flat
- name: idle
  count: 1
  load_kw: [0.33, 0.22, 0.33, 0.99, 0.44, 0.55, 0.44, 0.55, 1.21, 1.76, 1.1, 0.55]
  pv:
    peak_kw: 3.3000000000000003
    profile: [0.0, 0.0, 0.0, 0.1, 0.5, 0.8, 0.7, 0.4, 0.1, 0.0, 0.0, 0.0]
  grid: {}
  appliances: []
  strategy: {name: passive}
  tariff: default
- name: owner
  count: 1
  load_kw: [0.36, 0.24, 0.36, 1.08, 0.48, 0.6, 0.48, 0.6, 1.32, 1.92, 1.2, 0.6]
  pv:
    peak_kw: 3.5999999999999996
    profile: [0.0, 0.0, 0.0, 0.1, 0.5, 0.8, 0.7, 0.4, 0.1, 0.0, 0.0, 0.0]
  grid: {}
  battery:
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    self_discharge_per_day: 0.02
    grid_charging: true
    grid_discharging: true
    capacity_kwh: 5.0
    min_soc: 0.1
    max_soc: 1.0
    capital_cost_per_kwh_day: 0.0
    wear: {price_per_kwh: 100.0, cycles: 3000.0, at_depth: 0.8, depth_exponent: 1.5, depth_decay: 0.0}
  appliances: []
  strategy: {name: mpc, appliances: usual, horizon_hours: 24.0}
  forecast: {kind: yesterday}
  tariff: default
- name: rules
  count: 1
  load_kw: [0.27, 0.18, 0.27, 0.81, 0.36, 0.45, 0.36, 0.45, 0.99, 1.44, 0.9, 0.45]
  pv:
    peak_kw: 2.7
    profile: [0.0, 0.0, 0.0, 0.1, 0.5, 0.8, 0.7, 0.4, 0.1, 0.0, 0.0, 0.0]
  grid: {}
  battery:
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    self_discharge_per_day: 0.02
    grid_charging: true
    grid_discharging: true
    capacity_kwh: 5.0
    min_soc: 0.1
    max_soc: 1.0
    capital_cost_per_kwh_day: 0.0
    wear: {price_per_kwh: 100.0, cycles: 3000.0, at_depth: 0.8, depth_exponent: 1.5, depth_decay: 0.0}
  appliances: []
  strategy: {name: self_consumption, appliances: usual}
  tariff: default
