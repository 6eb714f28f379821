# One home, one battery and one bill under every controller. Run it with: market-sim compare configs/strategies.yaml
# Load and PV are synthetic, and the prices are made up.
name: strategies
currency: EUR
time: {start: 2024-03-18, days: 14, step_minutes: 30, timezone: Europe/Berlin}

utility:
  tariff:
    import_price: [0.21, 0.17, 0.19, 0.33, 0.30, 0.24, 0.22, 0.25, 0.34, 0.42, 0.33, 0.25]  # two hours each
    export_price: 0.07
    published_at: "13:00"  # when tomorrow's prices become known

households:
  - name: home
    load_kw: {annual_kwh: 4500}
    pv: {peak_kw: 5, profile: {weather: mannheim}}
    battery: {capacity_kwh: 8, max_charge_kw: 3, max_discharge_kw: 3, min_soc: 0.1, initial_soc: 0.5}
    # inverter: {rated_kw: 5}  # a hybrid inverter, whose efficiency falls at low power
    strategy: passive

scenarios:
  no-battery: {households.0.battery: null}
  self-consumption: {households.0.strategy: self_consumption}
  night-myopic: {households.0.strategy: night_myopic}
  night-cheapest: {households.0.strategy: night_cheapest}
  scheduled: {households.0.strategy: scheduled}
  dp-daily: {households.0.strategy: dp_daily}
  mpc: {households.0.strategy: mpc}
  mpc-from-yesterday: {households.0.strategy: mpc, households.0.forecast: yesterday}
  dp-receding: {households.0.strategy: dp_receding}
  dp-full-horizon: {households.0.strategy: dp_full_horizon}
  perfect-foresight: {households.0.strategy: perfect_foresight}
