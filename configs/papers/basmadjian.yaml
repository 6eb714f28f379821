# Run it with: market-sim compare configs/papers/basmadjian.yaml
# Basmadjian (2020): three nights with no battery, myopic charging and cost-optimised charging. See docs/evidence/papers.md.
# From the paper: the battery, its level at dusk, and the hours of the load peaks and of high and low prices.
# STAND-INS, made up for this file: all loads and prices. The loads repeat, so last night is a perfect forecast.
#
# A run starts at midnight, so THE CLOCK IS SHIFTED: 00:00 here is the paper's 17:00, and the night ends at 14:00.
# Each night is a household with its own tariff. Its cost and the energy left are in a scenario's households.csv.
name: basmadjian
currency: EUR
time: {start: 2019-10-15, days: 1, step_minutes: 60, timezone: UTC}

utility:
  # The paper's hour: 17     18     19     20     21     22     23     00     01     02     03     04     05     06
  tariff:
    import_price:    [0.056, 0.060, 0.062, 0.057, 0.052, 0.049, 0.044, 0.030, 0.027, 0.022, 0.026, 0.024, 0.033, 0.045,
                      1, 1, 1, 1, 1, 1, 1, 1, 1, 1]  # nothing is bought after the night
  tariffs:
    second:
      import_price:  [0.055, 0.059, 0.061, 0.058, 0.054, 0.052, 0.049, 0.040, 0.039, 0.038, 0.037, 0.036, 0.035, 0.037,
                      1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
    third:
      import_price:  [0.057, 0.061, 0.063, 0.059, 0.055, 0.052, 0.049, 0.040, 0.039, 0.038, 0.036, 0.037, 0.041, 0.055,
                      1, 1, 1, 1, 1, 1, 1, 1, 1, 1]

households:
  - name: night-1
    load_kw: [1.0, 1.3, 1.4, 1.2, 1.1, 1.0, 1.2, 3.5, 1.0, 0.6, 0.6, 0.6, 0.7, 1.0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    battery: {capacity_kwh: 12, max_charge_kw: 9, max_discharge_kw: 9, charge_efficiency: 0.93,
              discharge_efficiency: 0.93, initial_soc: 1}
    grid: {export_limit_kw: 0}
    strategy: passive
  - name: night-2
    tariff: second
    load_kw: [1.0, 1.2, 1.3, 1.2, 1.1, 1.0, 0.9, 1.0, 3.5, 0.9, 0.6, 0.6, 0.9, 3.0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    battery: {capacity_kwh: 12, max_charge_kw: 9, max_discharge_kw: 9, charge_efficiency: 0.93,
              discharge_efficiency: 0.93, initial_soc: 1}
    grid: {export_limit_kw: 0}
    strategy: passive
  - name: night-3
    tariff: third
    load_kw: [1.0, 1.3, 1.4, 1.6, 5.0, 1.5, 1.0, 0.8, 0.6, 0.6, 0.6, 0.9, 3.0, 1.2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    battery: {capacity_kwh: 12, max_charge_kw: 9, max_discharge_kw: 9, charge_efficiency: 0.93,
              discharge_efficiency: 0.93, initial_soc: 0.2}
    grid: {export_limit_kw: 0}
    strategy: passive

scenarios:
  no-battery: {households.*.battery: null}
  myopic: {households.*.strategy: {name: night_myopic, window: ["00:00", "14:00"]}}
  cost-optimised: {households.*.strategy: {name: night_cheapest, window: ["00:00", "14:00"]}}
  least-bill: {households.*.strategy: perfect_foresight}  # not in the paper
