"""Shares of the possible gain. Storage can gain 4.80 at `home` and 0.90 at `faint`, whom the best price shuts out."""

import pytest
from markets import fixed
from pytest import approx

import market_sim
from market_sim import plots
from market_sim.report.page import overview

NO_STORAGE = {"aggregator": None, "households.*.strategy": "scheduled"}


@pytest.fixture
def compare(config, tmp_path):
    config["utility"] = {
        "tariff": {"import_price": [0.1, 0.5]},
        "tariffs": {"faint": {"import_price": [0.1, 0.25]}},
        "costs": {"wholesale_price": 0.05},
    }
    config["aggregator"] |= {"cycling_cost_per_kwh": 0, "regret": False}
    config["households"].append({"name": "faint", "load_kw": 0.5, "strategy": "virtual_storage", "tariff": "faint"})
    config["scenarios"] = {"optimal": None, "none": NO_STORAGE, "cheap": {"aggregator.pricing": fixed(0.01)}}
    config["yardstick"] = {"none": "none", "best": "cheap"}
    options = {"out": tmp_path / "out", "figures": False, "workers": 1}
    return lambda **more: market_sim.compare(config | more, **options)


def test_the_shares_and_who_gets_them(compare):
    done = compare()
    table = done.comparison.set_index("scenario")
    assert table["gain_share"].tolist() == approx([4.8 / 5.7, 0, 1], abs=1e-4)
    assert table["aggregator_gain_share"].tolist() == approx([4.8 / 5.7, 0, 0.18 / 5.7], abs=1e-4)
    assert table["priced_out_homes"][["optimal", "cheap"]].tolist() == [1, 0]
    assert table["utility_loss"].tolist() == approx([4.8, 0, 5.7])
    first, second = overview(done).verdict[:2]
    assert first.startswith("Best for the homes is “cheap”: there they get 97%")
    assert second.startswith("Best for the aggregator is “optimal”: there it keeps 84%")
    assert [label.get_text() for label in plots.gain_shares(done).get_yticklabels()] == ["cheap", "optimal"]


def test_each_point_of_a_sweep_has_its_own_ends_which_skip_what_they_removed(compare):
    # A cycling cost of 0.05 takes 1.20 from the first home's gain, and 0.60 from the second's.
    table = compare(sweep={"aggregator.cycling_cost_per_kwh": [0, 0.05]}).comparison
    assert table["gain_share"].tolist() == approx([4.8 / 5.7, 3.6 / 3.9, 0, 0, 1, 1], abs=1e-4)
    assert table["storage_price"][2:4].isna().all()


def test_each_draw_has_its_own_ends(compare):
    load = {"sets": ["households.0.load_kw"], "one_of": [1, 2]}
    done = compare(replications=2, uncertain={"load": load})
    shares = done.replications.query("scenario == 'optimal'").sort_values("load")["gain_share"]
    assert shares.tolist() == approx([4.8 / 5.7, 9.6 / 10.5], abs=1e-4)
    ends = done.sensitivity.query("scenario == 'optimal' and metric == 'gain_share'")
    assert ends[["at_low", "at_high"]].iloc[0].tolist() == approx(shares.tolist())
    assert "95% interval" in overview(done).verdict[1]


@pytest.mark.parametrize("best", [{"aggregator.pricing": fixed(9)}, {"aggregator.pricing": "no_such_policy"}])
def test_there_is_no_share_if_the_ends_are_equal_or_one_has_failed(compare, config, best):
    done = compare(scenarios=config["scenarios"] | {"cheap": best})
    assert done.comparison["gain_share"].isna().all()
    assert overview(done).verdict[-1].startswith("There are no shares")


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        ({"none": "none", "best": "chaep"}, "yardstick.best: there is no scenario 'chaep'.*cheap"),
        ({"none": "none", "best": "none"}, "two different scenarios"),
        ({"none": "none"}, "yardstick.best"),
    ],
)
def test_bad_ends_are_named(compare, ends, message):
    with pytest.raises(market_sim.InputError, match=message):
        compare(yardstick=ends)
