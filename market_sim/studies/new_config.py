"""What the configs that `init --from` writes have in common."""

import datetime as dt
import tempfile
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from agents.core.errors import InputError
from market_sim.config import placeholders
from market_sim.config.load import load_config
from market_sim.data.config_lines import scalar
from market_sim.data.document import DataFile
from market_sim.inputs.assemble import Inputs
from market_sim.inputs.shared_files import Readers
from market_sim.studies.run import checked_model

_NEARLY_WHOLE_YEARS = 30  # days


@dataclass(frozen=True)
class Written:
    """`remarks` say what was read, and what the user should know before trusting the answer."""

    path: Path
    remarks: list[str]


def checked_inputs(text: str, parsed: Mapping[Path, DataFile] | None = None) -> Inputs:
    """The data of a config that is yet to be written, read as a run would. `parsed` holds files that are read."""
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "draft.yaml")
        # The user has had no chance to correct the prices yet, so they are to get no note.
        unmarked = text.replace(f"  # {placeholders.MARK}", "  #")
        draft.write_text(unmarked, encoding="utf-8")
        try:
            return checked_model(load_config(draft), readers=Readers(parsed)).inputs
        except InputError as error:
            raise InputError(*(each.replace(str(draft), "The config's line") for each in error.problems)) from None


def save(path: Path, text: str) -> None:
    if path.exists() and path.read_bytes() != text.encode():
        raise InputError(f"{path} exists already. Move it or name another folder.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())


def season_cautions(days: int) -> list[str]:
    if days >= 365 - _NEARLY_WHOLE_YEARS and not _NEARLY_WHOLE_YEARS < days % 365 < 365 - _NEARLY_WHOLE_YEARS:
        return []
    advice = "Set time.days to 365." if days > 365 else "A year of data gives a sounder answer."
    return [f"{days:,} days are not whole years, so yearly figures will give some seasons too much weight. {advice}"]


def zone_caution(zone: str) -> str:
    return (
        f"{zone} fits the times, but may not be your zone. That matters if you add prices by the time of day, or "
        "modelled PV. Then make the config again with --timezone."
    )


def head(question: str, name: str, cautions: list[str], start: dt.date, days: int, step: int, zone: str) -> str:
    """The config down to its tariff."""
    comments = "".join(f"\n# {part}" for text in cautions for part in textwrap.wrap(text, 116))
    return f"""\
# {question}
# Correct the lines marked CONFIRM, whose numbers are made up. Then run:
#   market-sim compare {name}.yaml{comments}
name: {name}
currency: EUR  # CONFIRM; it is only a label
time:
  start: {start}
  days: {days}
  step_minutes: {step}
  timezone: {scalar(zone)}

utility:
  tariff:
    import_price: {placeholders.IMPORT_PRICE}  # CONFIRM: what you pay for each kWh, with taxes and network fees
    export_price: {placeholders.EXPORT_PRICE}  # CONFIRM: what you are paid for each kWh that you export
"""


def battery_scenarios(sizes_kwh: Mapping[str, float], key: str, per_kwh: str, fixed: str) -> str:
    """Return a scenario for each named size of the battery at the dotted `key`. The first states the quote of all."""
    (first, first_kwh), *others = sizes_kwh.items()
    text = f"""\
  {first}:
    {key}:
      capacity_kwh: {first_kwh:g}
      investment: &quote  # all sizes share this quote
        per_kwh: {per_kwh}  # CONFIRM: the installed price for each kWh
        fixed: {fixed}  # CONFIRM: the part of the price that is the same for any size
        years: {placeholders.YEARS}  # CONFIRM: its life
        discount_rate: {placeholders.DISCOUNT_RATE}  # CONFIRM: the interest that your money would earn elsewhere
"""
    for name, size_kwh in others:
        text += f"  {name}:\n    {key}: {{capacity_kwh: {size_kwh:g}, investment: *quote}}\n"
    return text


def uncertain_section(investment_key: str) -> str:
    """Return an `uncertain` section, commented out. `investment_key` is the dotted key of the battery's investment."""
    return f"""\
# How sure is the answer? To draw the quote and the prices from ranges, remove the "# " before each line below.
# replications: 10
# uncertain:
#   quote: {{scales: [{investment_key}.per_kwh], between: [0.8, 1.2]}}
#   buying: {{scales: [utility.tariff.import_price], between: [0.8, 1.3]}}
#   selling: {{scales: [utility.tariff.export_price], between: [0.5, 1.2]}}
"""
