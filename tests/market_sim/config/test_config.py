"""Configs as people write them, and the messages for their mistakes."""

import pytest
import yaml

import market_sim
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
    ("override", "other"),
    [
        ("output.steps=[nobody]", "nobody"),
        ("households.3.name=b", "numbered from 0 to 0"),
        ("households.0.count=300000", "the limit is 200,000"),
        ('data_dir="a\\tb"', "backslash"),
    ],
)
def test_a_repeated_key_comes_with_the_faults_of_every_later_check(load, override, other):
    first, second = problems(load, HOME + "seed: 1\nseed: 2\n", override)
    assert "seed is already set on line 5" in first and other in second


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


@pytest.mark.parametrize(
    "text", ["id,kw\n07,1.5\n\n8,2\n", "\ufeffid ; kw\r\n07;1,5\r\n8;2\r\n", "Homes\n\nID,KW\n07,1.5\n8,2"]
)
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
        ("id,kw\n1,1\n2,2\nTotal,3\n", "homes.csv:4 is a row of totals"),
        ("id;kw\n1;1,5\n2;3.500\n", "homes.csv:3: 3.500 may have a thousands mark"),
        ("id;kw\n1;2.500\n2;3.500\n", "homes.csv:2: 2.500 may have a thousands mark"),
        (None, "Set data_dir"),
    ],
)
def test_a_bad_table_gets_one_message(load, tmp_path, text, message):
    if text:
        (tmp_path / "homes.csv").write_text(text)
    (problem,) = problems(load, TABLE)
    assert message in problem


@pytest.mark.parametrize("cell", ["1.250,5", "1,250.5", "1\xa0250,5", "1250,5"])
def test_thousands_marks_in_a_table(load, tmp_path, cell):
    (tmp_path / "homes.csv").write_text(f"id;kw\n1;{cell}\n", encoding="utf-8")
    assert load(TABLE).config.households[0].load_kw == 1250.5


def test_doubled_braces_in_a_template_are_braces(load, tmp_path):
    (tmp_path / "homes.csv").write_text("id,kw\n7,1\n")
    assert load(TABLE.replace("c{id}", "{{id}}={{{id}}}")).config.households[0].name == "{id}={7}"


@pytest.mark.parametrize(
    "home",
    [
        "  - name: a\r\n    load_kw: 1\r\n    strategy: passive\r\n",
        "  - name:\ta\t# mine\n\t\n    load_kw: 1\t\n\t# note\n    strategy: passive\n",
        "\xa0\xa0-\xa0name:\xa0a\xa0\n\xa0 \xa0 load_kw: 1\n    strategy: passive\n",
    ],
)
def test_line_ends_tabs_and_pasted_spaces(load, home):
    assert load(home).config == load().config


@pytest.mark.parametrize(
    ("homes", "message"),
    [
        ("\t- {name: a}\n", "street.yaml:4: .* tab; indent with spaces"),
        (HOME + "```\n", "street.yaml:5: .* backtick"),
        (HOME + "name: a\x07\n", r"street.yaml:5: .* U\+0007"),
        (HOME + r'data_dir: "data\homes"', "street.yaml:5: .* single quotes"),
        (HOME + r'data_dir: "data\new"', "street.yaml:5: data_dir: .* single quotes"),
        (HOME + r"data_dir: C:\Users\me", "street.yaml:5: data_dir: .* Windows drive"),
    ],
)
def test_a_file_that_cannot_load_gets_its_cause(load, homes, message):
    with pytest.raises(InputError, match=message):
        load(homes)


def test_backslashes_in_paths(load, tmp_path):
    folder = tmp_path / "my" / "data"
    (folder / "tables").mkdir(parents=True)
    (folder / "tables" / "homes.csv").write_text("id,path\n1,meters\\new.csv\n")
    homes = r"""
  - {table: tables\homes.csv, name: 'a\{id}', load_kw: {file: "{path}"}, strategy: passive}
  - {name: b, load_kw: {file: '.\meters\b.csv'}, strategy: passive}
data_dir: my\data
"""
    config = load(homes).config
    assert config.data_dir == folder
    files = {home.name: home.load_kw.file for home in config.households}
    assert files == {"a\\1": "meters/new.csv", "b": "./meters/b.csv"}


def test_an_override_mends_a_data_dir_from_another_machine(load, tmp_path):
    assert load(HOME + r"data_dir: C:\Users\me", "data_dir=here").config.data_dir == tmp_path / "here"


ALIASES = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("homes", "override", "message"),
    [
        (HOME + ALIASES, "seed=1", "aliases stand for more than 2,000,000 values"),
        (HOME + "x: " + "[" * 40 + "]" * 40, "seed=1", "street.yaml:5: this nests more than 30 deep"),
        (HOME + "x: " + "[" * 50_000, "seed=1", "nests more than 30 deep"),
        (HOME + "#" * 10_000_000, "seed=1", "the limit for YAML is 10,000,000"),
        (HOME, "a." * 2000 + "a=1", "nests more than 30 deep"),
        (HOME, "households.0.count=1000000000000", r"households\[0\]: .* the limit is 200,000"),
        (HOME, "population={homes: 200000, strategy: passive}", "population.homes: this makes 200,001 households"),
        (HOME, "time.days=1000000", "time.days is 1000000, but it must be at most 36600"),
    ],
    ids=["aliases", "nesting", "brackets", "size", "key", "count", "population", "days"],
)
def test_input_beyond_a_limit_is_refused(load, homes, override, message):
    with pytest.raises(InputError, match=message):
        load(homes, override)


def test_a_huge_file_is_not_read(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(600_000_000)
    with pytest.raises(InputError, match="larger than 500 MB"):
        load_config(tmp_path / "huge.yaml")


def test_a_long_resolved_config_loads_again(load, tmp_path):
    config = load(HOME.replace("name: a", "name: Müller 😀, count: 4000")).config
    text = dump_config(config)
    assert len(text) > 200_000
    (tmp_path / "saved.yaml").write_text(text, encoding="utf-8")
    assert load_config("saved.yaml").config == config


def test_a_dict_that_contains_itself(config):
    config["households"][0]["pv"] = config
    with pytest.raises(InputError, match=r"households\[0\].pv is a dict or list that contains itself"):
        load_config(config)


def test_a_setting_can_be_added_to_a_bare_strategy_name(load):
    (problem,) = problems(load, HOME, "households.0.strategy.no_such_hours=12")
    assert problem.startswith("--set: households[0].strategy.no_such_hours is not a known key")


def test_a_star_sets_every_entry(load):
    fan = "appliances: [{name: fan, kind: fixed, power_kw: 1}]"
    homes = HOME + HOME.replace("name: a", f"name: b, {fan}")
    a, b = load(homes, "households.*.strategy=scheduled", "households[*].appliances.*.power_kw=2").config.households
    assert (a.strategy.name, b.strategy.name) == ("scheduled", "scheduled")
    assert (a.appliances, b.appliances[0].power_kw) == ((), 2)
    assert "no entry that * could stand for" in problems(load, HOME, "households.*.appliances.*.power_kw=2")[0]


def test_a_homes_table_in_a_legacy_code_page_is_read_with_a_note(config, tmp_path):
    (tmp_path / "homes.csv").write_bytes("name\nMüller\n".encode("cp1252"))
    config["households"][0] |= {"table": str(tmp_path / "homes.csv"), "name": "{name}"}
    inputs = market_sim.prepare(config).inputs
    assert list(inputs.load_kw) == ["Müller"] and "homes.csv is not Unicode" in inputs.repairs[0]
