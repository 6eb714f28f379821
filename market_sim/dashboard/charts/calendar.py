"""A home's whole run, month by month."""

import datetime as dt
import json
from typing import Any

import pandas as pd

from market_sim.dashboard.charts.gains import GAIN, GAIN_NOTE, ColourScale, gains
from market_sim.results.run import RunTables

GAINS = "Each day's gain"
COSTS = "Each day's cost"


def calendars_of(results: RunTables, household: str) -> list[str]:
    """Return what the calendar can show. A home that never has a known gain or loss has only its costs."""
    return [GAINS, COSTS] if GAIN.shows_any(gains(_days_of(results, household))) else [COSTS]


def calendar_json(results: RunTables, household: str, shown: str) -> str:
    """Return what `calendar.vue` draws, for `GAINS` or `COSTS`."""
    days = _days_of(results, household)
    if shown == GAINS:
        values = gains(days).to_numpy()
        note = GAIN_NOTE
        scale = ColourScale.of_gains(values)
    else:
        values = days["total_cost"].to_numpy()
        note = ""
        scale = ColourScale.of_costs(values)
    title = f"{shown} ({results.currency})"
    months: dict[str, list[dict[str, Any]]] = {}
    for text, value in zip(days["date"], values.tolist(), strict=True):
        date = dt.date.fromisoformat(text)
        day = {"date": text, "number": date.day, "column": date.isoweekday()}
        day |= {"value": GAIN.text(value).replace("unknown", "?"), "colour": scale.colour(value)}
        months.setdefault(f"{date:%B %Y}", []).append(day)
    return json.dumps({"title": title, "note": note, "legend": scale.legend(), "months": list(months.items())})


def _days_of(results: RunTables, household: str) -> pd.DataFrame:
    days = results.household_days
    return days[days["household"] == household]
