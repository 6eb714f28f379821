"""`monthly_bills.csv`: each household's bill for each month, item by item."""

from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path

import pandas as pd

from agents.tariffs.bill import Bill
from market_sim.results.columns import MONTHLY_BILLS
from market_sim.results.csv_files import read_csv_in_parts
from market_sim.results.grouping import combined

ROWS_AT_ONCE = 20_000
_ITEMS = [field.name for field in fields(Bill)]
_WAYS = dict.fromkeys(("days", "import_kwh", "export_kwh", "grid_bill", *_ITEMS), "sum")
_WAYS |= {"tariff": "last", "peak_kw": "max"}


def monthly_bills(days_file: Path) -> Iterator[pd.DataFrame]:
    """One month after another, so that memory does not grow with the days. Items that an old run lacks are 0."""
    in_credit = pd.Series(dtype=float)
    for month in _months(days_file):
        in_credit = in_credit.add(month.set_index("household")["banked_kwh"], fill_value=0.0)
        level = month["household"].map(in_credit).round(9) + 0.0
        yield month.assign(kwh_in_credit=level)[list(MONTHLY_BILLS)].reset_index(drop=True)


def _months(days_file: Path) -> Iterator[pd.DataFrame]:
    unfinished: list[pd.DataFrame] = []
    for part in read_csv_in_parts(days_file, ROWS_AT_ONCE):
        rows = part.assign(month=part["date"].str[:7], days=1).reindex(columns=["month", "household", *_WAYS])
        rows[_ITEMS] = rows[_ITEMS].fillna(0.0)
        folded = combined(pd.concat([*unfinished, rows]), ["month", "household"], _WAYS).reset_index()
        months = [month for _, month in folded.groupby("month")]
        yield from months[:-1]
        unfinished = months[-1:]
    yield from unfinished
