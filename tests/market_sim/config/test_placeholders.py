"""A verdict on the prices that `init --from` made up says so first."""

import html

import pytest

import market_sim
from market_sim.config.load import load_config
from market_sim.dashboard.views.findings import findings_html
from market_sim.report.page import overview
from market_sim.report.summary import summary

CONFIG = """\
time: {start: 2024-06-03, days: 1, step_minutes: 60, timezone: UTC}
utility:
  tariff:
    import_price: 0.30  # CONFIRM: what you pay
    export_price: 0.08  # CONFIRM: what you are paid
households: [{name: a, load_kw: 1, strategy: passive}]
scenarios:
  none: {}
  battery:
    households.0.battery:
      capacity_kwh: 5
      investment:
        per_kwh: 600  # CONFIRM
"""
IMPORTS, EXPORTS, QUOTE = "import price (0.30, line 4)", "export price (0.08, line 5)", "each kWh (600, line 13)"


@pytest.mark.parametrize(
    ("text", "overrides", "named"),
    [
        (CONFIG, [], [IMPORTS, EXPORTS, QUOTE]),
        (CONFIG.replace("\n", "\r\n"), [], [IMPORTS, EXPORTS, QUOTE]),
        (CONFIG.replace("0.30", "0.27"), [], [EXPORTS, QUOTE]),
        (CONFIG.replace("0.08  # CONFIRM", "0.08  #"), [], [IMPORTS, QUOTE]),
        (CONFIG, ["utility.tariff={import_price: 0.30}"], [QUOTE]),
        (CONFIG.replace("CONFIRM", ""), [], []),
        (CONFIG.replace("CONFIRM", "") + "data_dir: .  # CONFIRM\n", [], []),
    ],
)
def test_a_price_is_named_until_it_is_changed_or_its_mark_is_removed(tmp_path, text, overrides, named):
    path = tmp_path / "home.yaml"
    path.write_bytes(text.encode())
    notes = load_config(path, overrides).notes
    assert len(notes) == bool(named)
    assert [price for price in (IMPORTS, EXPORTS, QUOTE) if price in "".join(notes)] == named


def test_the_note_stands_once_above_the_verdict_in_every_view(tmp_path):
    (tmp_path / "home.yaml").write_text(CONFIG)
    done = market_sim.compare(tmp_path / "home.yaml", out=tmp_path / "out", workers=1, figures=False)
    report = done.save_report().read_text("utf-8")
    for view in (summary(done), report, findings_html(done), done._repr_html_()):
        text = " ".join(html.unescape(view).split())
        assert text.count(IMPORTS) == 1
        assert text.index(IMPORTS) < text.index(overview(done).verdict[0])
