# Run it with: market-sim compare configs/papers/kim.yaml
# Kim and Kim (2019): nine homes rent storage from an aggregator for one day. See docs/evidence/papers.md.
# From the paper: the tariff, the storage terms, the PV sizes, and three homes each of large, medium and small use.
# STAND-INS, made up for this file: the PV profile, the loads and the appliances.
name: kim
currency: USD
time: {start: 2019-05-15, days: 1, step_minutes: 60, timezone: Asia/Seoul}

utility:
  tariff:
    import_price:
      default: 0.098
      periods:
        - {window: ["00:00", "04:00"], value: 0.075}
        - {window: ["04:00", "05:00"], value: 0.086}
        - {window: ["07:00", "20:00"], value: 0.106}
        - {window: ["20:00", "21:00"], value: 0.108}
    demand_charge: {price_per_kw: 1.0, period: day}  # the paper calls it monthly, and its eq. 15 charges it to the day

aggregator:
  pricing: {policy: optimal}
  cycling_cost_per_kwh: 0.01
  storage: {charge_efficiency: 0.95, discharge_efficiency: 0.95, grid_discharging: false}

households:  # loads are in kW, for three hours each
  - name: user1
    load_kw: &large [0.3, 0.3, 0.6, 0.4, 0.4, 0.6, 1.1, 0.7]
    pv:
      peak_kw: 5
      profile: &sun [0, 0, 0, 0, 0, 0, 0.03, 0.12, 0.27, 0.42, 0.54, 0.61,
                     0.61, 0.54, 0.42, 0.27, 0.12, 0.03, 0, 0, 0, 0, 0, 0]
    appliances:
      - &oven {name: oven, kind: fixed, power_kw: 1.2, window: ["19:00", "20:00"]}
      - &heater {name: heater, kind: fixed, power_kw: 0.8, window: ["21:00", "24:00"]}
      - &boiler {name: boiler, kind: power_shiftable, energy_kwh: 3, max_kw: 1.5}
      - &washer {name: washer, kind: time_shiftable, cycle: [{minutes: 60, power_kw: 0.9}, {minutes: 60, power_kw: 0.4}]}
      - &car {name: car, kind: time_and_power_shiftable, minutes: 360, energy_kwh: 6, min_kw: 0.2, max_kw: 3,
              window: ["20:00", "08:00"]}
    strategy: &rent {name: virtual_storage, follow: plan}
  - name: user2
    load_kw: *large
    pv: {peak_kw: 5, profile: *sun}
    appliances:
      - *boiler
      - *washer
      - *car
      - &dishwasher {name: dishwasher, kind: time_shiftable, cycle: [{minutes: 120, power_kw: 0.6}]}
    strategy: *rent
  - {name: user3, load_kw: *large, pv: {peak_kw: 5, profile: *sun}, strategy: *rent,
     appliances: [*oven, *heater, *boiler, *washer, *dishwasher]}
  - {name: user4, load_kw: &medium [0.2, 0.2, 0.4, 0.25, 0.25, 0.4, 0.7, 0.4], pv: &roof {peak_kw: 3, profile: *sun},
     appliances: [*oven, *heater, *washer], strategy: *rent}
  - {name: user5, load_kw: *medium, pv: *roof, appliances: [*boiler, *washer, *dishwasher], strategy: *rent}
  - {name: user6, load_kw: *medium, pv: *roof, appliances: [*oven, *boiler, *washer], strategy: *rent}
  - {name: user7, load_kw: &small [0.1, 0.1, 0.2, 0.1, 0.1, 0.2, 0.4, 0.2], pv: *roof,
     appliances: [*heater, *washer], strategy: *rent}
  - {name: user8, load_kw: *small, pv: *roof, appliances: [*oven, *washer], strategy: *rent}
  - {name: user9, load_kw: *small, pv: *roof, appliances: [*washer, *dishwasher], strategy: *rent}

scenarios:
  no-storage: {aggregator: null, households.*.strategy: {name: scheduled, follow: plan, horizon_hours: 24}}
  best-price: {}  # its price_curve.csv gives the profit at every price
  whole-cents: {aggregator.pricing: {policy: sweep, step_per_kwh_day: 0.01}}
  fourteen-cents: {aggregator.pricing: {policy: fixed, price_per_kwh_day: 0.14}}  # the paper's best price
