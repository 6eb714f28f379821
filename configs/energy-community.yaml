# Should neighbours share their surplus, buy one battery for all, or plan together? Run it with:
#   market-sim compare configs/energy-community.yaml
# Loads and PV are synthetic, and the prices are made up. Two weeks in spring flatter all of them.
name: energy-community
currency: EUR
time: {start: 2024-04-08, days: 14, step_minutes: 60, timezone: Europe/Berlin}

utility:
  tariff: {import_price: 0.32, export_price: 0.07}

population:
  homes: 16
  load_kw: {annual_kwh: {between: [2500, 5500]}}
  pv: {share: 0.5, peak_kw: {between: [5, 10]}, profile: {weather: mannheim}}
  appliances:
    - {name: boiler, share: 0.5, kind: power_shiftable, energy_kwh: 5, max_kw: 2}
  strategy: scheduled

scenarios:
  nothing: {}
  sharing:
    sharing: &sharing {price: marginal, fee_per_kwh: 0.03}  # the fee pays for the local grid
  rented-slices:  # run by the community, at the lowest rent that pays for the battery
    sharing: *sharing
    population.strategy: virtual_storage
    aggregator:
      pricing: {policy: break_even, hold: run}
      storage: {max_kw_per_kwh: 0.5}
      battery: {investment: &investment {per_kwh: 450, years: 15, discount_rate: 0.04}}
      regret: false
  pooled-battery:
    sharing: &pooled {<<: *sharing, battery: {capacity_kwh: 50, investment: *investment}}
  joint-planning:  # the boilers move to the neighbours' sun
    sharing: {<<: *sharing, planning: joint}
  both:
    sharing: {<<: *pooled, planning: joint}
