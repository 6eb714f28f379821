"""The dashboard in a browser, and its server. The street's figures are worked out in `pages.py`."""

import re
import shutil
import socket
import subprocess
import sys
from http.client import HTTPConnection
from importlib.metadata import PackageNotFoundError
from importlib.util import find_spec
from pathlib import Path
from uuid import uuid4

import pandas as pd
import pytest
from pages import browsing, street, value
from typer.testing import CliRunner

import market_sim
from market_sim.cli import app
from market_sim.dashboard import guard, server

needs_solara = pytest.mark.skipif(not find_spec("solara"), reason="the extra `dashboard` is not installed")


SCENARIOS = {"<b>ten</b>": {}, "{{ 1 + 1 }}": {"aggregator.pricing.price_per_kwh_day": 0.2}}
SIDEWAYS = """() => {
    let most = 0;
    for (let box = document.querySelector(".page"); box; box = box.parentElement)
        most = Math.max(most, box.scrollWidth - window.innerWidth);
    return most;
}"""


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """`street` is a comparison. In `autumn` the clocks go back on a Sunday, and a home of 1 kW has 4 kW of PV."""
    folder = tmp_path_factory.mktemp("outputs")
    shutil.copytree(Path(__file__).parents[2] / "saved/format-1/comparison", folder / "old")
    autumn, quick = street("2024-10-26", 3), {"workers": 1, "figures": False, "report": False}
    autumn["time"]["step_minutes"] = 15
    autumn["households"].append(
        {"name": "sunny", "load_kw": 1, "pv": {"peak_kw": 4, "profile": 1}, "strategy": "passive"}
    )
    washer = {"name": "<img src=x>", "kind": "power_shiftable", "energy_kwh": 2, "max_kw": 1}
    autumn["households"][-1]["appliances"] = [washer | {"window": ["12:00", "14:00"]}]
    market_sim.run(autumn, out=folder / "autumn", **quick)
    market_sim.compare(street("2024-06-05", 4) | {"scenarios": SCENARIOS}, out=folder / "street", **quick)
    return folder


@pytest.fixture(scope="module")
def port(outputs):
    words = ["-c", "from market_sim.cli import app; app()", "dashboard", outputs, "--port", "0", "--no-browser"]
    with subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield int(re.search(r"http://127\.0\.0\.1:(\d+)", process.stdout.readline())[1])
        finally:
            process.terminate()


class Dashboard:
    """What a user does on the page."""

    def __init__(self, page, expect):
        self.page, self.expect = page, expect

    def pick(self, label, option):
        self.page.get_by_role("textbox", name=label).click()
        self.page.locator(".v-overlay--active .v-list-item").get_by_text(option, exact=True).click()

    def type(self, field, text):
        """The page holds a typed value back while the server is busy, so a click in the same instant overtakes it."""
        self.page.wait_for_timeout(1000)
        field.fill(text)
        self.page.wait_for_timeout(1500)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def chart(self, name, span):
        """The chart, once it shows this range."""
        chart = self.page.locator(f'.chart[data-name="{name}"]')
        self.expect(chart.locator(".range")).to_contain_text(span)
        return chart

    def hover(self, chart, share, when):
        """The values that appear this far along the axis, under the heading `when`."""
        canvas = chart.locator(".canvas")
        canvas.hover(position={"x": 48 + share * (canvas.bounding_box()["width"] - 66), "y": 80})
        self.expect(chart.locator(".readout b")).to_have_text([when])
        rows = [row.locator("td").all_text_contents() for row in chart.locator(".readout tr").all()]
        return {name: f"{number} {unit}".strip() for _, name, number, unit in rows}

    def zoom(self, chart, share):
        """Drag the left end of the bar this far."""
        canvas, mouse = chart.locator(".canvas"), self.page.mouse
        size = canvas.bounding_box()
        canvas.hover(position={"x": 49, "y": size["height"] - 18})
        box = canvas.bounding_box()
        mouse.down()
        mouse.move(box["x"] + 49 + share * (box["width"] - 66), box["y"] + box["height"] - 18, steps=2)
        mouse.up()


@needs_solara
@pytest.mark.slow
def test_hover_and_zoom_in_a_browser(port, outputs):
    """`browsing` fails on any request to another server."""
    with browsing(f"http://127.0.0.1:{port}/?results=street") as (page, expect):
        user = Dashboard(page, expect)
        expect(page.get_by_role("heading", level=1)).to_have_text("market-sim dashboard")
        prices = user.chart("scenario_prices", "2024-06-05 to 2024-06-08")
        expect(prices.locator(".legend button")).to_have_text(list(SCENARIOS))
        ten, twenty = "0.1000 $<u>$ per kWh and day", "0.2000 $<u>$ per kWh and day"
        assert user.hover(prices, 0.49, "2024-06-06") == {"<b>ten</b>": ten, "{{ 1 + 1 }}": twenty}
        user.press("<b>ten</b>")
        assert user.hover(prices, 0.51, "2024-06-07") == {"{{ 1 + 1 }}": twenty}

        user.pick("Results", "autumn")
        whole = "2024-10-26 00:00 to 2024-10-29 00:00, Europe/Berlin"
        load, days = user.chart("community_load", whole), user.chart("market_days", "2024-10-26 to 2024-10-28")
        assert user.hover(days, 0.9, "2024-10-28")["Profit"] == "2.56 $<u>$ a day"
        # Monday's 18:00 comes after 24 + 25 + 18 of the 73 hours. Then only the passive home of 4 kW imports.
        assert user.hover(load, 67.125 / 73, "2024-10-28 18:00 to 18:15") == {
            "Load with no storage": "20.00 kW",
            "Load": "4.00 kW",
            "Export with no storage": "3.00 kW",
            "Export": "3.00 kW",
        }
        user.zoom(load, 49.125 / 73)
        user.chart("community_load", "2024-10-28 00:00 to 2024-10-29 00:00")
        assert user.hover(load, 0.505, "2024-10-28 12:00 to 12:15")["Export"] == "2.00 kW"
        user.press("Show all")
        user.chart("community_load", whole)

        user.press("Household and day")
        user.pick("Household", "sunny")
        user.pick("Day", "2024-10-27")
        home = user.chart("home_day", "2024-10-27 00:00 to 2024-10-28 00:00")
        assert user.hover(home, 0.115, "2024-10-27 02:45 (+0200) to 02:00 (+0100)")["Meter (+ import)"] == "-3.00 kW"
        assert user.hover(home, 0.525, "2024-10-27 12:00 to 12:15")["<img src=x>"] == "1.00 kW"

        user.pick("Results", "old")
        user.pick("Scenario", "best")
        steps = pd.read_parquet(outputs / "old/best/community.parquet")
        load, busiest = user.chart("community_load", "2024-06-03 00:00"), steps.import_kw.argmax()
        start, end = steps.time[busiest], steps.time[busiest] + (steps.time[1] - steps.time[0])
        shown = user.hover(load, (busiest + 0.5) / len(steps), f"{start:%Y-%m-%d %H:%M} to {end:%H:%M}")
        assert shown["Load"] == f"{steps.import_kw.max():.2f} kW"


@needs_solara
@pytest.mark.slow
def test_browse_and_step_on_a_phone(port):
    with browsing(f"http://127.0.0.1:{port}/?results=street") as (page, expect):
        page.set_viewport_size({"width": 375, "height": 700})
        user = Dashboard(page, expect)
        pick, press = user.pick, user.press

        def fits(chart, span):
            user.chart(chart, span)
            assert page.evaluate(SIDEWAYS) == 0
            for button in page.locator(".views button").all():
                box = button.bounding_box()
                assert 0 <= box["x"] <= 375 - box["width"]

        def step(*cells):
            press("Step")
            expect(page.locator("#days tbody tr").first.locator("td:nth-child(-n+6)")).to_have_text(list(cells))

        findings, home = page.locator("#findings"), page.locator("#home")
        expect(findings).to_contain_text("The households pay least in “<b>ten</b>”: 208.80 $<u>$")
        fits("scenario_prices", "2024-06-05 to 2024-06-08")
        pick("Scenario", "{{ 1 + 1 }}")
        expect(value(findings, "Aggregator's profit")).to_have_text("17.28")
        fits("community_load", "2024-06-05 00:00 to 2024-06-09 00:00")

        press("Play the days")
        page.locator(".house", has_text="../up").click()
        expect(home.locator("h3")).to_have_text("../up on 2024-06-05")
        expect(value(home, "Total cost")).to_have_text("8.40")
        expect(value(home, "Rented")).to_have_text("6.0")
        pick("Day", "2024-06-08")
        expect(value(home, "Total cost")).to_have_text("7.20")
        fits("home_day", "2024-06-08 00:00 to 2024-06-09 00:00")

        press("Live model")
        user.type(page.get_by_role("textbox", name="Fixed price"), "0.05")
        step("2024-06-05", "fixed", "0.00", "0.0500", "32.0", "0.96")
        expect(value(home, "Saving")).to_have_text("1.50")
        pick("Policy", "optimal")
        step("2024-06-06", "optimal", "0.00", "0.3000", "32.0", "8.96")
        # Recharging 1 kWh over 22 hours now costs 2.2 / 22 = 0.10, which takes that much off its worth.
        user.type(page.get_by_role("textbox", name="Demand charge"), "2.2")
        step("2024-06-07", "optimal", "2.20", "0.2000", "32.0", "5.76")
        fits("market_days", "2024-06-05 to 2024-06-07")
        shown = user.hover(user.chart("market_days", "2024-06-05"), 0.5, "2024-06-06")
        assert (shown["Price"], shown["Profit"]) == ("0.3000 $<u>$ per kWh and day", "8.96 $<u>$ a day")
        assert page.evaluate(SIDEWAYS) == 0
        user.type(page.get_by_role("textbox", name="Fixed price"), "-1")
        press("Step")
        expect(page.locator("#problem")).to_contain_text("must be at least 0")
        expect(page.locator("#days tbody tr")).to_have_count(3)
        press("Restart")
        expect(page.get_by_text("0 of 4 days done")).to_be_visible()


@needs_solara
@pytest.mark.slow
def test_play_open_a_home_change_run_and_save(port, outputs):
    with browsing(f"http://127.0.0.1:{port}/?results=autumn&view=street&day=2024-10-27") as (page, expect):
        user = Dashboard(page, expect)
        largest = page.locator(".house", has_text="$a_$")
        expect(largest).to_have_attribute("aria-label", "$a_$: Only buys, gain 0.00")
        user.press("Play")
        expect(page).to_have_url(re.compile("day=2024-10-28"))
        expect(largest).to_have_attribute("aria-label", "$a_$: Rents storage, gain 4.00")
        largest.click()
        expect(page.locator("#home h3")).to_have_text("$a_$ on 2024-10-28")
        user.press("2024-10-26: 0.00")
        expect(page.locator("#home h3")).to_have_text("$a_$ on 2024-10-26")
        page.go_back()
        expect(page.locator("#home h3")).to_have_text("$a_$ on 2024-10-28")

        user.press("Change and run")
        price = page.locator('[name="aggregator.pricing.price_per_kwh_day"]')
        user.type(price, "../x")
        user.press("Run")
        expect(page.locator("#problem")).to_contain_text("'../x' is not a number")
        user.type(price, "0.2")
        user.press("Run")
        profit = page.locator("#beside tr", has_text="Aggregator's profit").locator("td")
        expect(profit).to_have_text(["Aggregator's profit ($<u>$)", "2.56", "5.76", "+3.20"])
        page.reload()
        expect(price).to_have_value("0.2")
        page.set_viewport_size({"width": 375, "height": 700})
        expect(profit.last).to_have_text("+3.20")
        assert page.evaluate(SIDEWAYS) == 0

        before = set(outputs.iterdir())
        user.press("Save")
        user.press("Show it")
        expect(value(page.locator("#findings"), "Aggregator's profit")).to_have_text("5.76")
        (saved,) = set(outputs.iterdir()) - before
        assert (saved / "report.html").is_file()
        saved.rename(outputs / "made elsewhere")
        expect(page.locator("#missing")).to_contain_text("holds no finished result named")
        user.pick("Results", "made elsewhere")
        expect(value(page.locator("#findings"), "Aggregator's profit")).to_have_text("5.76")


def answer(port, path="/readyz", **headers):
    connection = HTTPConnection("127.0.0.1", port, timeout=120)
    connection.request("GET", path, headers={name.replace("_", "-"): text for name, text in headers.items()})
    with connection.getresponse() as response:
        return response


@needs_solara
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "127.0.0.1.other.invalid", "Origin": "http://127.0.0.1.other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
    ],
)
def test_the_server_answers_only_its_own_pages(port, headers):
    """All requests go to the server of this test. Only their headers name other sites."""
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
    upgrade |= {"Sec_WebSocket_Key": "A" * 22 + "==", "Cookie": "solara-session-id=test"}
    kernel = f"/jupyter/api/kernels/{uuid4()}/channels?session_id=test"
    own = {"Origin": f"http://127.0.0.1:{port}"}
    assert [answer(port, **own).status, answer(port, kernel, **upgrade, **own).status] == [200, 101]
    assert [answer(port, **headers).status, answer(port, kernel, **upgrade, **headers).status] == [403, 403]


@needs_solara
def test_no_other_page_may_frame_the_dashboard(port):
    assert "frame-ancestors 'none'" in answer(port, "/").getheader("Content-Security-Policy")


@needs_solara
def test_a_message_from_the_page_cannot_name_a_class(monkeypatch):
    from ipyvue.VueTemplateWidget import Events

    handled = []
    monkeypatch.setattr(Events, "_handle_event", lambda widget, sender, content, buffers: handled.append(content))
    guard.accept_only_events()
    naming = {"create_widget": ["own", "Widget"], "props": {}}
    for content in (naming, naming | {"event": "tick", "data": 1}):
        Events._handle_event(None, None, content, [])
    assert handled == [{"event": "tick", "data": 1}]


@needs_solara
def test_a_busy_port_or_an_empty_folder_gets_a_message(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "holds no finished run" in CliRunner().invoke(app, ["dashboard", "."]).stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = CliRunner().invoke(app, ["dashboard", "--port", str(taken.getsockname()[1])])
    assert (done.exit_code, "--port 0" in done.stderr) == (2, True)


def test_a_missing_extra_gets_the_install_command(monkeypatch):
    def missing(name):
        raise PackageNotFoundError(name)

    monkeypatch.setattr(server, "version", missing)
    done = CliRunner().invoke(app, ["dashboard"])
    assert (done.exit_code, 'pip install "market-sim[dashboard]"' in done.stderr) == (2, True)
