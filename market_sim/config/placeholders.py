"""The made-up numbers that `init --from` writes, and a note on those that the user has left as they were."""

from market_sim.config.document import ConfigDocument
from market_sim.config.notes import SLIP

MARK = "CONFIRM"

IMPORT_PRICE = "0.30"
EXPORT_PRICE = "0.08"
SHARING_FEE = "0.02"
RENT = "0.12"
HOME_BATTERY_PER_KWH = "600"
POOLED_BATTERY_PER_KWH = "450"
HOME_BATTERY_FIXED = "0"
POOLED_BATTERY_FIXED = "3000"
YEARS = "15"
DISCOUNT_RATE = "0.04"

_MADE_UP = {
    ("import_price", IMPORT_PRICE): "the import price",
    ("export_price", EXPORT_PRICE): "the export price",
    ("fee_per_kwh", SHARING_FEE): "the fee on shared energy",
    ("wheeling_fee_per_kwh", SHARING_FEE): "the fee on rented storage",
    ("price_per_kwh_day", RENT): "the rent",
    ("per_kwh", HOME_BATTERY_PER_KWH): "the battery's price for each kWh",
    ("per_kwh", POOLED_BATTERY_PER_KWH): "the battery's price for each kWh",
    ("fixed", HOME_BATTERY_FIXED): "the battery's fixed price",
    ("fixed", POOLED_BATTERY_FIXED): "the battery's fixed price",
    ("years", YEARS): "the battery's life",
    ("discount_rate", DISCOUNT_RATE): "the interest rate",
}


def unconfirmed_numbers(document: ConfigDocument, text: str, source: str) -> list[str]:
    """Return a note if a marked line of `text` still gives its made-up number, and no override has replaced that.

    `document` was parsed from `text`, under the name `source`.
    """
    if MARK not in text:
        return []
    left = []
    for number, line in enumerate(text.split("\n"), 1):
        if MARK not in line.partition("#")[2]:
            continue
        for key, value in document.texts_written_at(f"{source}:{number}").items():
            if meaning := _MADE_UP.get((str(key[-1]).rpartition(".")[2], value)):
                left.append(f"{meaning} ({value}, line {number})")
    if not left:
        return []
    return [
        f"{SLIP} The config still has numbers that were made up for it: {', '.join(dict.fromkeys(left))}. "
        f"Put in your own, or remove the word {MARK} where one is right."
    ]
