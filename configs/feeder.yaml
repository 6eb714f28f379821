# What storage does to the street's wires. Run it with: market-sim compare configs/feeder.yaml
# Loads and PV are synthetic, and the prices and the weak rural feeder are made up.
name: feeder
currency: EUR
time: {start: 2024-06-03, days: 5, step_minutes: 60, timezone: Europe/Berlin}

utility:
  tariff:
    import_price:
      default: 0.26
      periods:
        - {window: ["02:00", "05:00"], value: 0.12}  # everyone's storage charges in these hours
        - {window: ["17:00", "21:00"], value: 0.38}
    export_price: 0.06
    wheeling_fee_per_kwh: 0.005

aggregator:  # its battery costs the same per kWh as a private one
  pricing: {policy: fixed, price_per_kwh_day: 0.08, hold: run}
  cycling_cost_per_kwh: 0
  battery: {capital_cost_per_kwh_day: &capital 0.08}
  regret: false
output: {price_curve: false}

network:
  generated: {max_homes_per_street: 24, spacing_m: 45}
  transformer: {rating_kva: 100}
  limits: {min_voltage_pu: 0.95, max_voltage_pu: 1.05}

population:
  homes: 24
  load_kw: {annual_kwh: {between: [3000, 6000]}}
  pv: {share: 0.7, peak_kw: {between: [5, 10]}, profile: {weather: mannheim}}
  strategy: virtual_storage

scenarios:
  no-storage: {aggregator: null, population.strategy: passive}
  private-batteries:
    aggregator: null
    population.strategy: scheduled
    population.battery: {capacity_kwh: 6, initial_soc: 0, capital_cost_per_kwh_day: *capital}
  shared-at-transformer: {network.storage_node: transformer}
  shared-at-far-end: {network.storage_node: far_end}
