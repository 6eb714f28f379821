# Run it with: market-sim compare configs/papers/jeddi.yaml
# Jeddi, Mishra and Ledwich (2017): a day's dynamic programme with battery wear, in three homes. See docs/evidence/papers.md.
# From the paper: the feed-in rates, the export limit, the batteries' sizes, levels, price and cycles, and H1's peak.
# STAND-INS, made up for this file: loads, PV and the three tariffs. The batteries' efficiencies (0.95), power
# (0.5 kW per kWh) and wear curve are market-sim's defaults.
name: jeddi
currency: AUD
time: {start: 2016-11-15, days: 1, step_minutes: 60, timezone: Australia/Brisbane}

utility:
  tariff: {import_price: 0.25, export_price: 0.06}
  tariffs:
    constant: {import_price: 0.25, export_price: 0.06}
    time-of-use:
      import_price:
        default: 0.18
        periods:
          - {window: ["07:00", "22:00"], value: 0.24}
          - {window: ["16:00", "20:00"], value: 0.36}
      export_price: 0.06
    dynamic:
      import_price: [0.15, 0.13, 0.12, 0.12, 0.13, 0.17, 0.24, 0.31, 0.30, 0.25, 0.23, 0.22,
                     0.22, 0.23, 0.25, 0.28, 0.34, 0.42, 0.46, 0.42, 0.33, 0.27, 0.22, 0.19]
      export_price: 0.06

households:  # loads are in kW, for two hours each
  - name: H1
    load_kw: [0.7, 0.6, 0.7, 1.5, 1.0, 0.8, 0.8, 1.0, 1.9, 3.0, 2.2, 1.1]
    pv:
      peak_kw: 6
      profile: &sun [0, 0, 0, 0, 0, 0.02, 0.14, 0.35, 0.56, 0.73, 0.84, 0.88,
                     0.86, 0.77, 0.62, 0.42, 0.20, 0.04, 0, 0, 0, 0, 0, 0]
    battery: {capacity_kwh: 5, min_soc: 0.2, max_soc: 0.8, initial_soc: 0.5, grid_charging: false,
              wear: &wear {price_per_kwh: 400, cycles: 3000}}
    grid: {export_limit_kw: 4}
    strategy: &dp {name: dp_daily, follow: plan, soc_step: 0.01}
  - name: H2
    load_kw: [0.9, 0.7, 0.6, 1.2, 0.9, 0.6, 0.6, 0.8, 1.4, 1.9, 1.6, 1.3]
    pv: {peak_kw: 2.5, profile: *sun}
    battery: {capacity_kwh: 5, min_soc: 0.2, max_soc: 0.8, initial_soc: 0.5, grid_charging: false, wear: *wear}
    grid: {export_limit_kw: 4}
    strategy: *dp
  - name: H3
    load_kw: [2.2, 1.4, 0.9, 1.6, 1.2, 0.9, 1.0, 1.2, 1.8, 2.4, 2.0, 2.3]
    pv: {peak_kw: 4, profile: *sun}
    battery: {capacity_kwh: 8, min_soc: 0.2, max_soc: 0.8, initial_soc: 0.5, grid_charging: false, wear: *wear}
    grid: {export_limit_kw: 4}
    strategy: *dp

scenarios:
  no-battery: {households.*.battery: null}
  constrained: {}
  flexible: {households.*.battery.grid_charging: true}
  flexible-no-wear: {households.*.battery.grid_charging: true, households.*.battery.wear: null}
  size-2: {households.*.battery.capacity_kwh: 2}
  size-10: {households.*.battery.capacity_kwh: 10}
  size-20: {households.*.battery.capacity_kwh: 20}
  size-40: {households.*.battery.capacity_kwh: 40}

sweep:
  households.*.tariff: [constant, time-of-use, dynamic]
  utility.tariffs.*.export_price: [0.06, 0.44]
