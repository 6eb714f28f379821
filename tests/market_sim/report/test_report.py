"""`report.html`, notebook summaries and the files around them. The street's figures are worked out in `pages.py`."""

import csv
import html
import json
import re
import subprocess
import sys

import pytest
from pages import NAMES, browsing, street, value
from typer.testing import CliRunner

import market_sim
from market_sim.cli import app


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def pages_in(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return market_sim.run(street(), out=tmp_path_factory.mktemp("run"))


def test_the_findings_say_who_gained_and_why(results):
    for page in ((results.folder / "report.html").read_text("utf-8"), results._repr_html_()):
        assert not any(markup in page for markup in ("<b>x</b>", "<i>", "<u>"))
        for sentence in (
            "Storage saved the households 12.80 ¤ in all: 4 gained, 0 lost and 1 saw no change.",
            "“$a_$” gained most, 8.00 ¤.",
            "Their grid bills fell by 19.20 ¤, and they paid 6.40 ¤ in rent.",
            "The aggregator earned 5.12 ¤: rents of 6.40 ¤ less 1.28 ¤ for cycling.",
            "The utility billed 148.80 ¤, net of export credits. Its margin is unknown",
        ):
            assert sentence.replace("¤", "$<u>$") in html.unescape(page)
    assert files(results.folder) <= set(results.manifest["outputs"])


def test_a_battery_that_does_not_pay_is_a_loss(simulate):
    """It begins full and gives 2 kWh in the dear hours, which saves 0.80. It costs 1.00 a day."""
    battery = {"capacity_kwh": 2, "max_charge_kw": 2, "max_discharge_kw": 2, "min_soc": 0, "initial_soc": 1}
    battery |= {"discharge_efficiency": 1, "capital_cost_per_kwh_day": 0.5}
    home = {"strategy": "self_consumption", "battery": battery, "load_kw": [0] * 18 + [1] * 6}
    costs = {"aggregator": None, "utility.costs": {"wholesale_price": 0.05}}
    page = html.unescape(simulate(home, other=costs)._repr_html_())
    assert "Storage cost the households 0.20 EUR in all: 0 gained, 1 lost" in page
    assert "fell by 0.80 EUR, and they paid 1.00 EUR for their own batteries" in page
    assert "margin was 0.20 EUR, 0.70 EUR less than with no storage" in page
    assert "ended 2.0 kWh emptier" in page


def test_the_answer_comes_first_and_then_what_flatters_it(results, simulate):
    page = html.unescape((results.folder / "report.html").read_text("utf-8"))
    order = ["Storage saved the households", "costs nothing to buy", "perfect foresight", "only 3 days", "<dl"]
    assert sorted(order, key=page.index) == order
    captions = re.findall("<figcaption>(.*?)</figcaption>", page)
    assert len(captions) == page.count("<img") > 0 and not any("runs from" in caption for caption in captions)
    costs = {"aggregator.battery.capital_cost_per_kwh_day": 0.1, "aggregator.pricing": "yesterday"}
    sober = simulate({"forecast": "noise"}, other=costs)._repr_html_()
    assert not any(words in sober for words in ("costs nothing", "perfect foresight", "knows what each home"))


def test_a_figure_that_says_nothing_keeps_its_file_but_leaves_the_report(config, tmp_path):
    market_sim.run(config, out=tmp_path)
    assert (tmp_path / "figures/household_peaks.png").exists()
    assert 'data-name="household_peaks"' not in (tmp_path / "report.html").read_text("utf-8")


def test_all_three_sides_are_summed(simulate):
    """The bill falls by 0.60 and the rent is 0.20. The utility buys the same energy at one price."""
    price = {"aggregator.pricing": {"policy": "fixed", "price_per_kwh_day": 0.1}}
    page = simulate(other=price | {"utility.costs": {"wholesale_price": 0.05}})._repr_html_()
    assert "lost by storage. That is -0.04 EUR: households +0.40, aggregator +0.16 and utility -0.60." in page


def test_a_comparison_of_own_batteries_answers_with_their_payback(config, tmp_path):
    """2 kWh save 0.60 a day, or 219 a year, and a larger battery saves no more."""
    battery = {"capacity_kwh": 2, "max_charge_kw": 2, "max_discharge_kw": 2, "min_soc": 0, "initial_soc": 0}
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    battery |= {"investment": {"per_kwh": 438, "years": 10, "discount_rate": 0}}
    config["households"][0] |= {"strategy": "perfect_foresight", "battery": battery}
    config |= {"aggregator": None, "sweep": {"households.0.battery.capacity_kwh": [4, 2]}}
    done = market_sim.compare(config, out=tmp_path, figures=False)
    figures = done.comparison[["own_yearly_saving", "own_payback_years", "own_npv"]].to_numpy().ravel()
    assert figures == pytest.approx([219, 8, 438, 219, 4, 1314])
    assert "where 2.0 kWh save 219 EUR a year. That purchase pays back in 4.0 years" in done._repr_html_()


def test_the_report_in_a_browser(results):
    with browsing((results.folder / "report.html").as_uri()) as (page, expect):
        expect(page.locator("h1")).to_have_text("<i>street</i>")
        expect(value(page, "Aggregator's profit")).to_have_text("5.12")
        widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
        assert widths == [990] * 4
        page.get_by_role("button", name="Total cost").click()  # as text, 15.20 would come before 7.60
        expect(page.locator("td:nth-child(4)")).to_have_text(["7.60", "15.20", "22.80", "33.60", "76.00"])
        page.get_by_role("button", name="Total cost").click()
        expect(page.locator("td:first-child")).to_have_text([NAMES[place] for place in (3, 4, 2, 1, 0)])
        page.evaluate("() => { window.print = () => {}; }")
        page.locator("#statements summary").first.click()
        page.get_by_role("button", name="Print", exact=True).click()
        expect(page.locator("#pages .answer")).to_have_text("<b>x</b> would pay 0.80 $<u>$ less: 7.60 in place of 8.40")
        assert pages_in(page.pdf()) == 1
        page.get_by_role("button", name="Print all").click()
        assert pages_in(page.pdf()) == 5
        page.get_by_text("config.yaml").click()
        expect(page.locator("pre")).to_contain_text("price_per_kwh_day: 0.1")


def test_names_stay_text_in_every_output_of_a_comparison(tmp_path):
    config, out = street(days=1), tmp_path / "deep" / "out"
    prices = (0.2, 0.1, 0.25, -1, 0.15)
    config["scenarios"] = {n: {"aggregator.pricing.price_per_kwh_day": p} for n, p in zip(NAMES, prices, strict=True)}
    config["utility"]["tariffs"] = {"<s>t</s>": config["utility"]["tariff"]}
    config["households"][0]["tariff"] = "<s>t</s>"
    (tmp_path / "street.yaml").write_text(json.dumps(config))
    done = command("compare", tmp_path / "street.yaml", "--out", out, "--workers", 1)
    assert done.exit_code == 2
    assert all(name in done.stdout for name in (*NAMES, "<i>street</i>", "$<u>$"))
    assert list(out.parent.iterdir()) == [out]
    with (out / "comparison.csv").open(encoding="utf-8", newline="") as file:
        assert [row["scenario"] for row in csv.DictReader(file)] == [name.replace("=", "'=") for name in NAMES]
    comparison, page = market_sim.load(out), (out / "report.html").read_text("utf-8")
    assert comparison.comparison.scenario.tolist() == NAMES
    for text in (page, comparison._repr_html_(), comparison.run("../up")._repr_html_()):
        assert not any(markup in text for markup in ("<b>x</b>", "<i>", "<u>", "<s>"))
    for sentence in (
        "The households pay least in “=1+1”: 53.60 $<u>$, which is 3.20 less than in “<b>x</b>”.",
        "costs fall for 4 of 5 households and rise for none.",
        "The aggregator earns most in “../up”: 7.36 $<u>$, which is 1.60 more than in “<b>x</b>”.",
        "Scenario “$a_$” failed",
    ):
        assert sentence in html.unescape(page)


def test_a_report_made_later_is_removed_with_its_run(config, tmp_path):
    config |= {"aggregator": None, "scenarios": {"a": {}}, "output": {"steps": "none"}}
    config["households"][0]["strategy"] = "passive"
    market_sim.compare(config, out=tmp_path, figures=False)
    before = files(tmp_path)
    assert command("report", tmp_path / "a", "--format", "pdf", "--format", "SVG").exit_code == 0
    assert (tmp_path / "a/figures/community_load.pdf").read_bytes().startswith(b"%PDF")
    assert {"a/report.html", "a/figures/load_duration.svg"} < files(tmp_path)
    assert "Choose from png, svg, pdf" in command("report", tmp_path, "--format", "doc").stderr
    assert command("report", tmp_path / "nothing").exit_code == 2
    market_sim.compare(config, out=tmp_path, figures=False, overwrite=True)
    assert files(tmp_path) == before


def test_a_run_without_figures_or_report_does_not_import_matplotlib(config, tmp_path):
    (tmp_path / "a.yaml").write_text(json.dumps(config))
    script = (
        "import sys; from market_sim.cli import app;"
        "app(['run', sys.argv[1], '--out', sys.argv[2], '--no-report', '--no-figures'], standalone_mode=False);"
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.yaml", tmp_path / "out"], check=True)
    assert not {"report.html", "figures"} & {path.name for path in (tmp_path / "out").iterdir()}
