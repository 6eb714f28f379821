# A street of eight homes on three summer days. All loads, PV and prices are made up; nothing is downloaded.
name: community
currency: EUR
time: {start: 2024-06-07, days: 3, step_minutes: 60, timezone: Europe/Vienna}

utility:
  tariff:
    import_price:
      default: 0.22
      periods:
        - {window: ["22:00", "06:00"], value: 0.15}
        - {window: ["17:00", "21:00"], value: 0.34, days: [mon, tue, wed, thu, fri]}
    export_price: 0.05
    demand_charge: {price_per_kw: 0.5, period: day}

aggregator:
  pricing: {policy: optimal}  # or {policy: fixed, price_per_kwh_day: 0.10}
  cycling_cost_per_kwh: 0.01
  storage: {charge_efficiency: 0.95, discharge_efficiency: 0.95}

households:
  - name: family
    # A list is spread evenly over the day: 24 values are hours, 12 are two hours each.
    load_kw: &family [0.3, 0.3, 0.3, 0.3, 0.3, 0.4, 0.8, 1.1, 0.6, 0.4, 0.4, 0.5,
                      0.8, 0.6, 0.4, 0.5, 0.7, 1.3, 2.2, 1.9, 1.4, 1.0, 0.6, 0.4]
    pv:
      peak_kw: 6
      profile: &sun [0, 0, 0, 0, 0, 0.01, 0.06, 0.16, 0.30, 0.45, 0.57, 0.65,
                     0.68, 0.67, 0.61, 0.50, 0.36, 0.21, 0.09, 0.02, 0, 0, 0, 0]
    appliances:
      - &washer
        name: washer
        kind: time_shiftable
        cycle: [{minutes: 30, power_kw: 2.0}, {minutes: 70, power_kw: 0.3}]
        window: ["08:00", "21:00"]
      - &boiler {name: boiler, kind: power_shiftable, energy_kwh: 4, max_kw: 2}
    strategy: virtual_storage

  - name: commuter
    load_kw: [0.2, 0.2, 0.2, 0.9, 0.2, 0.2, 0.2, 0.2, 0.3, 1.6, 1.1, 0.4]
    pv: {peak_kw: 5, profile: *sun}
    grid: {import_limit_kw: 11}
    appliances:
      - {name: car, kind: time_and_power_shiftable, minutes: 300, energy_kwh: 8, min_kw: 0.5, max_kw: 3.7,
         window: ["20:00", "07:00"]}
    strategy: virtual_storage

  - name: retirees
    load_kw: [0.2, 0.2, 0.2, 0.5, 0.6, 0.9, 1.2, 0.5, 0.6, 1.0, 0.7, 0.3]
    pv: {peak_kw: 3, profile: *sun}
    appliances:
      - {name: heater, kind: fixed, power_kw: 1, window: ["05:00", "06:30"]}
      - *boiler
    strategy: virtual_storage

  - name: flat
    count: 2
    load_kw:
      default: 0.2
      periods:
        - {window: ["06:30", "08:00"], value: 0.9}
        - {window: ["18:00", "21:00"], value: 1.4}
    strategy: virtual_storage

  - name: planner  # moves its appliances, but rents nothing
    load_kw: *family
    pv: {peak_kw: 6, profile: *sun}
    appliances: [*washer, *boiler]
    strategy: scheduled

  - name: as-usual  # changes nothing
    count: 2
    load_kw: *family
    pv: {peak_kw: 6, profile: *sun}
    appliances:
      - {<<: *washer, usual_start: "18:00"}
      - *boiler
    strategy: passive
