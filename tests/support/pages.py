"""A small street whose figures can be worked out by hand, and a browser that notes whatever goes wrong.

Storage is lossless. A home of L kW moves 2 L kWh from 0.40 to 0.10 each day, which is worth 0.30 a kWh. At a rent of
0.10 it saves 0.40 L of a bill of 3 L, and the aggregator keeps 0.20 L less 0.04 L for cycling. The export price of 0
and the weekend's flat price make any more storage worthless.
"""

import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest

NAMES = ["<b>x</b>", "=1+1", "../up", "$a_$", 'Müller, "A"']
PEAK = {"window": ["18:00", "20:00"], "value": 0.4, "days": ["mon", "tue", "wed", "thu", "fri"]}


def street(start="2024-06-06", days=3):
    """Renters of 1, 2, 3 and 10 kW and a passive home of 4 kW, by default from Thursday to Saturday."""
    strategies = ["virtual_storage"] * 4 + ["passive"]
    return {
        "name": "<i>street</i>",
        "currency": "$<u>$",
        "time": {"start": start, "days": days, "step_minutes": 60, "timezone": "Europe/Berlin"},
        "utility": {"tariff": {"import_price": {"default": 0.1, "periods": [PEAK]}}},
        "aggregator": {
            "pricing": {"policy": "fixed", "price_per_kwh_day": 0.1},
            "storage": {"charge_efficiency": 1, "discharge_efficiency": 1},
        },
        "households": [
            {"name": name, "load_kw": kw, "strategy": strategy}
            for name, kw, strategy in zip(NAMES, (1, 2, 3, 10, 4), strategies, strict=True)
        ],
    }


def chromium():
    """The browser's path. Without one, the test is skipped."""
    names = ("chromium", "chromium-browser", "google-chrome")
    if path := os.environ.get("MARKET_SIM_BROWSER") or next(filter(None, map(shutil.which, names)), None):
        pytest.importorskip("playwright")
        return path
    pytest.skip("no Chromium is on PATH, and MARKET_SIM_BROWSER names none")


@contextmanager
def browsing(address):
    """The page at `address`. At the end there must have been no console error and no request to another host."""
    path = chromium()
    from playwright.sync_api import expect, sync_playwright

    faults = []

    def note_request(url):
        if not url.startswith(("data:", "blob:")) and urlsplit(url).netloc != urlsplit(address).netloc:
            faults.append(url)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        page = browser.new_page()
        page.set_default_timeout(90_000)
        expect.set_options(timeout=90_000)
        page.on("console", lambda message: faults.extend([message.text] * (message.type == "error")))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda request: note_request(request.url))
        page.on("websocket", lambda socket: note_request(socket.url))
        page.goto(address)
        yield page, expect
        browser.close()
    assert not faults, faults


def value(place, label):
    """The number on the tile with this label."""
    return place.locator(f'.tiles > div:has(dt:text-is("{label}")) b')
