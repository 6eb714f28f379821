"""Configs as people write them, and the messages for their mistakes."""

import pytest
import yaml

from market_sim import InputError
from market_sim.config.load import dump_config, load_config

HEAD = """\
time: {start: 2024-06-03, days: 1, step_minutes: 60, timezone: UTC}
utility: {tariff: {import_price: 1e-3}}
households:
"""
HOME = "  - {name: a, load_kw: 1, strategy: passive}\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write_and_load(homes=HOME, *overrides, encoding="utf-8"):
        (tmp_path / "street.yaml").write_text(HEAD + homes, encoding=encoding)
        return load_config("street.yaml", overrides)

    return write_and_load


def problems(load, *arguments):
    with pytest.raises(InputError) as caught:
        load(*arguments)
    return list(caught.value.problems)


def test_all_faults_come_at_once_with_line_and_suggestion(load):
    homes = """\
  - name: a
    lod_kw: 1
    strategy: pasive
    pv: {peak_kw: -5, profile: .nan}
    name: b
    appliances:
      - {name: x, kind: fixed, power_kw: 1, windw: []}
aggregator: {storage: {charge_efficiency: 95}}
"""
    assert sorted(problems(load, homes)) == [
        "street.yaml:10: households[0].appliances[0].windw is not a known key. Did you mean window?",
        "street.yaml:11: aggregator.storage.charge_efficiency is 95, but it is a fraction from 0 to 1. "
        "Did you mean 0.95?",
        "street.yaml:5: households[0].lod_kw is not a known key. Did you mean load_kw?",
        "street.yaml:6: households[0].strategy has the unknown name pasive. Did you mean passive?",
        "street.yaml:7: households[0].pv.peak_kw is -5, but it must be at least 0.",
        "street.yaml:7: households[0].pv.profile is .nan, but it must be a number, with a point for decimals and "
        "no unit.",
        "street.yaml:8: households[0].name is already set on line 4. Keep one.",
    ]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("time.timezone=Vienna", "--set: time.timezone is Vienna, .* Did you mean Europe/Vienna"),
        ("time.start=0", "time.start is 0, but it must be a date"),
        ("time.days=true", "must be a whole number"),
        ("data_dir=~no-such-user/a", "cannot be resolved"),
        ("time.days", "KEY=VALUE"),
        ("households.1.name=b", "numbered from 0 to 0"),
        ("households=[]", "households is empty"),
        ("households[0].strategy=virtual_storage", "no aggregator"),
        ("households.0.load_kw={file: a.csv, colum: x}", "load_kw.colum is not a known key. Did you mean column"),
        ("households.0.load_kw={default: 1, periods: [{window: [18:00], value: 2}]}", "a start and an end"),
        ("households.0.load_kw=&a [*a]", "alias"),
        ("households.0.load_kw=[1, 2", "not valid YAML"),
    ],
)
def test_bad_values(load, override, message):
    with pytest.raises(InputError, match=message) as caught:
        load(HOME, override)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize("name", ["no", "007", "true", "1.10", "2024-01-01", "1e3"])
def test_unquoted_values_mean_what_they_say_and_survive_saving(load, tmp_path, name):
    fan = "{name: fan, kind: fixed, power_kw: 1, window: [17:00, 18:30]}"
    config = load(f"  - {{name: {name}, load_kw: 1, strategy: passive, appliances: [{fan}]}}\n").config
    home = config.households[0]
    assert (home.name, home.appliances[0].window) == (name, ("17:00", "18:30"))
    assert config.utility.tariff.import_price == 0.001
    (tmp_path / "saved.yaml").write_text(dump_config(config))
    assert load_config("saved.yaml").config == config
    assert load_config(yaml.safe_load(dump_config(config))).config == config


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings(load, encoding):
    assert load(HOME.replace("name: a", "name: Müller"), encoding=encoding).config.households[0].name == "Müller"


def test_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(InputError, match=r"street\.yaml:4: this is not UTF-8"):
        load(HOME.replace("name: a", "name: 汗否"), encoding="gbk")


def test_an_override_does_not_leak_through_an_alias(load):
    homes = "  - &a {name: a, load_kw: [1, 2], strategy: passive}\n  - {<<: *a, name: b, count: 2}\n"
    loaded = load(homes, "households.0.load_kw.1=5")
    assert {home.name: home.load_kw for home in loaded.config.households} == {"a": (1, 5), "b-1": (1, 2), "b-2": (1, 2)}
    assert loaded.where("households", 2, "name") == "street.yaml:5: households[1].name"


def test_names_are_unique_after_expansion(load):
    homes = HOME.replace("name: a", "name: a, count: 2") + HOME.replace("name: a", "name: a-2")
    assert "already named 'a-2'" in problems(load, homes)[0]


def test_data_dir_is_relative_to_the_config_unless_overridden(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "a.yaml").write_text(HEAD + HOME + "data_dir: data\n")
    assert load_config("sub/a.yaml").config.data_dir == tmp_path / "sub" / "data"
    assert load_config("sub/a.yaml", ["data_dir=data"]).config.data_dir == tmp_path / "data"


TABLE = '  - {table: homes.csv, name: "c{id}", load_kw: "{kw}", strategy: passive}\n'


@pytest.mark.parametrize("text", ["id,kw\n07,1.5\n\n8,2\n", "\ufeffid ; kw\r\n07;1,5\r\n8;2\r\n"])
def test_homes_from_a_table(load, tmp_path, text):
    (tmp_path / "homes.csv").write_text(text, encoding="utf-8")
    assert {home.name: home.load_kw for home in load(TABLE).config.households} == {"c07": 1.5, "c8": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,kw\n1,1\n2,lots\n", "homes.csv:3"),
        ("id,kw\n1,lots\n2,lots\n", "homes.csv:2"),
        ("id;kw\n1;1,234\n", "homes.csv:2"),
        ("id,kw\n1,\n", "nothing in column 'kw'"),
        ("id,kwh\n1,1\n2,1\n", "Did you mean kwh"),
        (None, "Set data_dir"),
    ],
)
def test_a_bad_table_gets_one_message(load, tmp_path, text, message):
    if text:
        (tmp_path / "homes.csv").write_text(text)
    (problem,) = problems(load, TABLE)
    assert message in problem
