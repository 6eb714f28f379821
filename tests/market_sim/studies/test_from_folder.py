"""From a folder of members' exports to a community's verdict."""

import json
import re

import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

import market_sim
from market_sim.cli import app

LAYOUTS = {
    "plain": ("start,Import (kWh),Export (kWh)", "{time:%F %H:%M},{drawn},{fed}"),
    "german": ("Von;Bezug [Wh];Einspeisung [Wh]", "{time:%d.%m.%Y %H:%M};{drawn_wh};{fed_wh}"),
    "utc": ("time,Grid (kW)", "{utc:%FT%H:%MZ},{net_kw}"),
    "imports": ("time,kWh", "{time:%F %H:%M},{drawn}"),
    "exports": ("time,kWh", "{time:%F %H:%M},{fed}"),
    "bare": ("time,a,b", "{time:%d/%m/%Y %H:%M},{drawn},{fed}"),
}
ZONE = ("--timezone", "Europe/Vienna")


@pytest.fixture
def meter(tmp_path):
    """A home draws `kw`, but from 10:00 to 14:00 one with PV exports `pv_kw` instead."""

    def write(name, layout="plain", kw=1.0, pv_kw=0.0, first="2025-06-13", days=3, minutes=60):
        header, row = LAYOUTS[layout]
        hours = minutes / 60
        end, lines = pd.Timestamp(first) + pd.Timedelta(days=days), [header]
        for time in pd.date_range(first, end, freq=f"{minutes}min", tz="Europe/Vienna", inclusive="left"):
            net_kw = -pv_kw if pv_kw and 10 <= time.hour < 14 else kw
            drawn, fed = max(net_kw, 0) * hours, max(-net_kw, 0) * hours
            wh = {"drawn_wh": round(1000 * drawn), "fed_wh": round(1000 * fed)}
            lines.append(row.format(time=time, utc=time.tz_convert("UTC"), drawn=drawn, fed=fed, net_kw=net_kw, **wh))
        path = tmp_path / "meters" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines))

    return write


@pytest.fixture
def init(tmp_path):
    def run(*options):
        done = CliRunner().invoke(app, ["init", str(tmp_path), "--from", str(tmp_path / "meters"), *options])
        assert done.exit_code in (0, 2), repr(done.exception)
        return done

    return run


@pytest.fixture
def energies(tmp_path):
    """Each home's imports and exports, as a run of the written config gets them."""

    def read():
        inputs = market_sim.prepare(tmp_path / "my-community.yaml").inputs
        hours = inputs.axis.step_minutes / 60
        return {name: (hours * kw.sum(), hours * inputs.pv_kw[name].sum()) for name, kw in inputs.load_kw.items()}

    return read


def switched_on(text, first_line):
    """The config with a commented part made real, as its comment says."""
    part = re.search(rf"^( *)# {first_line}.*\n(\1# .*\n)*", text, re.MULTILINE)[0]
    return text.replace(part, re.sub(r"^( *)# ", r"\1", part, flags=re.MULTILINE))


def test_two_commands_give_the_verdict(meter, init, tmp_path):
    meter("anna.csv", pv_kw=5, days=4)
    meter("bert.csv", "german", kw=2, minutes=15)
    meter("cleo.csv", "utc", pv_kw=2, first="2025-06-12", days=5, minutes=30)
    said = init(*ZONE).stdout
    assert re.search(r"anna +2025-06-13 +2025-06-16 +60 min +80.0 +80.0 +none", said)
    assert "share 3 whole days from 2025-06-13" in said and "bert cannot go beyond 2025-06-15" in said
    path = tmp_path / "my-community.yaml"
    assert all("CONFIRM" in line for line in path.read_text().splitlines() if re.match(r" *\w*(_price|per_kwh):", line))
    table = market_sim.compare(path, out=tmp_path / "out", workers=1, figures=False).comparison.set_index("scenario")
    # Each day 88 kWh are drawn and 28 exported. Bert takes 8 of those, which leaves 20 for a battery.
    assert list(table.index) == ["alone", "sharing", *(f"battery-{size}-kwh" for size in (3, 6, 12, 20))]
    alone = 3 * (88 * 0.30 - 28 * 0.08)
    assert table["household_cost"][:2].tolist() == pytest.approx([alone, alone - 3 * 8 * (0.30 - 0.08 - 0.02)])
    # The smallest battery fills and empties each day, at 95% each way, and the fee is due on both of its flows.
    daily = 3 * 0.95 * (0.30 - 0.02) - 3 / 0.95 * (0.08 + 0.02)
    life = (1 - 1.04**-15) / 0.04
    assert table["npv"]["battery-3-kwh"] == pytest.approx(365 * daily * life - 3 * 450 - 3000)


@pytest.mark.slow
def test_the_comments_on_renting_and_on_risk_work_when_switched_on(meter, init, tmp_path):
    meter("anna.csv", pv_kw=5, days=1)
    meter("bert.csv", days=1)
    init()
    path = tmp_path / "my-community.yaml"
    path.write_text(switched_on(switched_on(path.read_text(), "rented:"), "replications:"))
    done = market_sim.compare(path, out=tmp_path / "out", overrides={"replications": 2}, workers=1, figures=False)
    assert not done.failures and done.run("rented").market["rented_kwh"].sum() > 0
    assert {"quote", "buying", "selling", "fee"} == set(pd.read_csv(tmp_path / "out" / "sensitivity.csv")["input"])
    rented = done.run("rented").config
    assert rented["utility"]["tariff"]["wheeling_fee_per_kwh"] == rented["sharing"]["fee_per_kwh"] > 0
    (note,) = [note for note in done.manifest["notes"] if "made up" in note]
    lines = path.read_text().splitlines()
    marked = [number for number, line in enumerate(lines, 1) if re.search(r"\d.*# CONFIRM", line)]
    assert [int(number) for number in re.findall(r"line (\d+)", note)] == marked


def test_a_file_may_have_the_mark_of_made_up_numbers_in_its_name(meter, init, energies):
    meter("anna.csv", pv_kw=5, days=1)
    meter("CONFIRMED.csv", days=1)
    done = init()
    assert done.exit_code == 0 and "made up" not in done.stdout
    assert energies()["CONFIRMED"] == pytest.approx((24, 0))


def test_the_comment_on_risk_works_without_that_on_renting(meter, init, tmp_path):
    meter("anna.csv", pv_kw=5, days=1)
    meter("bert.csv", days=1)
    init()
    path = tmp_path / "my-community.yaml"
    path.write_text(switched_on(path.read_text(), "replications:"))
    assert CliRunner().invoke(app, ["check", str(path)]).exit_code == 0


def test_one_home_s_comment_on_risk_works_when_switched_on(meter, init, tmp_path):
    meter("home.csv", pv_kw=5, days=1)
    init()
    path = tmp_path / "my-home.yaml"
    path.write_text(switched_on(path.read_text(), "replications:"))
    market_sim.compare(path, out=tmp_path / "out", overrides={"replications": 2}, workers=1, figures=False)
    swings = pd.read_csv(tmp_path / "out" / "sensitivity.csv").set_index(["scenario", "metric", "input"])
    low, high = swings.loc[("5-kwh", "own_npv", "quote")]
    assert low - high == pytest.approx(5 * 600 * (1.2 - 0.8))


def test_files_are_grouped_by_their_owner(meter, init, energies):
    meter("anna_import.csv", "imports", pv_kw=3)
    meter("anna_export.csv", "exports", pv_kw=3)
    meter("bert-2025-06-13.csv", kw=2, days=2)
    meter("bert-2025-06-14.csv", kw=2, first="2025-06-14", days=2)
    meter("cleo/first.csv", kw=3, days=1)
    meter("cleo/later.csv", kw=3, first="2025-06-14", days=2)
    meter("dora/in.csv", "imports", kw=0.5, pv_kw=1)
    meter("dora/feed-in.csv", "exports", kw=0.5, pv_kw=1)
    meter("export_house1.csv", "imports", kw=4)
    meter("export_house2.csv", "imports", kw=5)
    done = init(*ZONE, "--set", "dora/in.csv:column=kWh")
    assert done.exit_code == 0, done.stderr
    houses = {"export_house1": (288, 0), "export_house2": (360, 0)}
    assert energies() == {"anna": (60, 36), "bert": (144, 0), "cleo": (216, 0), "dora": (30, 12), **houses}


def test_one_home_s_files_stay_one_home(meter, init, tmp_path):
    meter("import.csv", "imports", pv_kw=3)
    meter("export.csv", "exports", pv_kw=3)
    assert init().exit_code == 0
    inputs = market_sim.prepare(tmp_path / "my-home.yaml").inputs
    assert (inputs.load_kw["home"].sum(), inputs.pv_kw["home"].sum()) == (60, 36)


def test_all_questions_come_at_once_and_each_file_gets_its_own_answers(meter, init, energies, tmp_path):
    meter("anna.csv", "german", first="2025-06-03")
    meter("bert.csv", "bare", pv_kw=2, first="2025-06-03")
    meter("cleo.csv", "bare", kw=2, first="2025-06-03", days=12)
    meter("roof.csv", "exports", pv_kw=9, first="2025-06-03")
    (tmp_path / "meters" / "prices.csv").write_text("time,EUR/MWh\n2025-06-03 00:00,80\n2025-06-03 01:00,70")
    (tmp_path / "meters" / "readme.txt").write_text("Our street")
    said = init().stderr
    for question in ("bert.csv:date_order=", "cleo.csv:column=", "cleo.csv:unit=", "roof.csv:column="):
        assert f"--set {question}" in said
    assert "prices.csv is left out" in said and not (tmp_path / "my-community.yaml").exists()
    answers = ["bert.csv:date_order=dmy", "unit=kWh", "column=a", "bert:export_column=b"]
    answers += ["roof.csv:export_column=kWh", "roof.csv:member=school"]
    done = init(*(part for answer in answers for part in ("--set", answer)))
    assert done.exit_code == 0, done.stderr
    assert energies() == {"anna": (72, 0), "bert": (60, 24), "cleo": (144, 0), "school": (0, 108)}


@pytest.mark.parametrize(
    ("other", "options", "said"),
    [
        ({"layout": "utc", "pv_kw": 1}, (), "--timezone"),
        ({"first": "2025-07-13"}, ("--set", "bert.csv:member=bert"), "They share no day"),
        ({}, ("--set", "berd.csv:unit=Wh"), "Did you mean bert.csv?"),
        ({"kw": 2}, ("--set", "bert.csv:member=anna"), "cover the same time"),
    ],
)
def test_what_cannot_be_settled_is_refused(meter, init, other, options, said):
    meter("anna.csv")
    meter("bert.csv", **other)
    done = init(*options)
    assert (done.exit_code, said in done.stderr) == (2, True), done.output


def test_inspect_shows_the_members(meter, tmp_path):
    meter("anna.csv", pv_kw=5)
    meter("bert.csv", kw=2)
    shown = CliRunner().invoke(app, ["inspect", str(tmp_path / "meters"), "--json"]).stdout
    members = json.loads(shown)["members"]
    assert [(each["name"], each["import_kwh"], each["export_kwh"]) for each in members] == [
        ("anna", 60, 60),
        ("bert", 144, 0),
    ]
    assert yaml.safe_load("\n".join(members[1]["config"]))["meter"]["import_kw"]["column"] == "Import (kWh)"
