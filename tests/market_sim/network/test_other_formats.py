"""A feeder in a format that is not read."""

import pytest

import market_sim


def test_a_pandapower_network_is_refused_with_the_way_out(config, tmp_path):
    (tmp_path / "net.json").write_text('{"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}')
    with pytest.raises(market_sim.InputError, match=r"is a pandapower network.*line\.to_csv"):
        market_sim.prepare(config, {"network.file": str(tmp_path / "net.json")})
