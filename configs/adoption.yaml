# Renting spreads from neighbour to neighbour, while the utility raises its price to make up for what it loses.
# Run it with: market-sim run configs/adoption.yaml. Loads and PV are synthetic, and the prices are made up.
name: adoption
currency: EUR
time: {start: 2024-04-01, days: 122, step_minutes: 60, timezone: Europe/Berlin}

utility:
  tariff: {import_price: 0.23, export_price: 0.05}
  costs: {wholesale_price: 0.08, network_per_home_day: 1.4}
  policy: cost_recovery

aggregator: {pricing: {policy: fixed, price_per_kwh_day: 0.07}}

population:
  homes: 30
  load_kw: {annual_kwh: {between: [2500, 5500]}}
  pv: {share: 0.6, peak_kw: {between: [3, 8]}, profile: {weather: mannheim}}
  strategy: passive
  groups:
    pioneers: {share: 0.1, strategy: virtual_storage}

adoption:
  interval_days: 7
  graph: {kind: small_world, neighbours: 4, rewiring: 0.1}
  strategies: [passive, virtual_storage]
  inertia: 0.6
  switching_cost: 5
  payback_days: 180
