"""A run's headline figures in a few lines of text."""

from math import isnan

from market_sim.results.results import Results


def summary(results: Results) -> str:
    market, homes, manifest = results.market, results.households, results.manifest
    unit = manifest["currency"]
    rows = {}
    prices = market["storage_price"].dropna()
    if prices.empty:
        rows["Storage price"] = "no storage was offered"
    else:
        low, high = f"{prices.min():.4f}", f"{prices.max():.4f}"
        spread = "" if low == high else f" on average ({low} to {high})"
        offered = "" if len(prices) == len(market) else f", offered on {len(prices)} of {len(market)} days"
        rows["Storage price"] = f"{prices.mean():.4f} {unit} per kWh and day{spread}{offered}"
        rows["Rented"] = (
            f"{market['rented_kwh'].mean():,.1f} kWh a day on average, "
            f"needing a battery of {market['physical_kwh'].max():,.1f} kWh on the fullest day"
        )
        rows["Aggregator profit"] = f"{market['aggregator_profit'].sum():,.2f} {unit}"
    rows["Household cost"] = f"{homes['total_cost'].sum():,.2f} {unit}"
    rows["Community peak"] = f"{market['community_peak_kw'].max():,.2f} kW"
    unaided_cost = homes["no_storage_cost"].sum(skipna=False)
    if isnan(unaided_cost):
        rows["Household saving"] = "unknown: some households cannot keep their import limit without storage"
    elif not prices.empty:
        rows["Household cost"] += f", against {unaided_cost:,.2f} with no storage"
        rows["Household saving"] = f"{round(homes['saving'].sum(), 2) + 0.0:,.2f} {unit}"
        rows["Community peak"] += f", against {market['no_storage_community_peak_kw'].max():,.2f} with no storage"
    short = homes[homes["unserved_kwh"] > 1e-6]
    if len(short):
        rows["Unserved load"] = (
            f"{short['unserved_kwh'].sum():,.2f} kWh above the import limit in {counted(len(short), 'household')}, "
            f"most in {short['household'].iloc[short['unserved_kwh'].argmax()]!r}"
        )
    rows["Results"] = str(results.folder)
    title = f"{manifest['name']}: {counted(len(homes), 'household')}, {counted(len(market), 'day')}"
    lines = [f"  {label:<18} {rows[label]}" for label in _ORDER if label in rows]
    return "\n".join([title, *lines, *manifest["data_repairs"], *manifest["notes"]])


_ORDER = (
    "Storage price",
    "Rented",
    "Aggregator profit",
    "Household cost",
    "Household saving",
    "Community peak",
    "Unserved load",
    "Results",
)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
