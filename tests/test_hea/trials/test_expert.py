"""The table of expert parameters, and how settings reach it."""

import math
import re
import runpy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.commands import ROOT
from support.fleets import mixes, rich_instance
from support.instances import KINDS, random_instance

import hea
from hea import InputError, Settings
from hea.kernels.runtime.jit import on_compilation
from hea.trials.expert import table
from hea.trials.expert.values import ROWS
from hea.trials.settings import Budget
from hea.trials.trial import Trial


def test_every_default_is_within_its_range():
    assert [name for name, row in ROWS.items() if not row.low <= row.default <= row.high] == []
    assert not ROWS.keys() & table.RETIRED.keys()


def test_every_parameter_is_read_by_the_search():
    files = [path for path in (ROOT / "hea").rglob("*.py") if path.name != "table.py"]
    source = "\n".join(path.read_text() for path in files)
    assert ROWS.keys() - set(re.findall(r"(?:parameters|expert)\.(\w+)", source)) == set()


def test_the_page_is_generated_from_the_current_table():
    generator = runpy.run_path(ROOT / "docs" / "generate.py")
    assert generator["PAGE"].read_text() == generator["page_text"](), "Run `make docs`."


def test_a_new_value_changes_the_run_without_compiling():
    instance, compiled = hea.generate(2, 200), []

    def routes(**expert):
        return hea.solve(instance, Settings(effort=1, expert=expert), generations=1).routes

    usual = routes()
    with on_compilation(lambda: compiled.append(True)):
        assert routes(insertion_hosts=2) != usual
        assert routes(insertion_hosts=10) == usual
    assert not compiled


def extreme_values(row):
    return st.sampled_from([one for one in (row.low, row.high, row.off) if one is not None])


#: These only set how much work a generation budget stands for.
SLOW = ("initial_work", "generation_work")
extremes = st.fixed_dictionaries(
    {},
    optional={
        name: extreme_values(ROWS[name])
        for name in table.FastPreset.__dataclass_fields__
        if name not in SLOW
    },
)
seeds = st.integers(0, 10**6)
instances = st.builds(rich_instance, mixes, seeds, st.just(12)) | st.builds(
    random_instance, st.sampled_from(KINDS), seeds, st.just(12)
)


@settings(max_examples=200)
@given(instances, extremes, st.sampled_from([1, 3]))
@pytest.mark.slow
def test_the_search_works_at_the_ends_of_all_ranges(instance, expert, population_size):
    chosen = Settings(effort=0.3, population_size=population_size, expert=expert)
    result = hea.solve(instance, chosen, generations=3)
    assert result.steps > 0
    if result.feasible:
        assert result.curves[0][-1].cost == pytest.approx(result.cost)
    else:
        assert result.failure.startswith("in the nearest plan")


@pytest.mark.parametrize(
    ("expert", "message"),
    [
        ({"max_string_lenght": 3}, "Did you mean 'max_string_length'"),
        ({"max_string_length": 0}, "Give a number from 1 to 50 "),
        ({"max_string_length": math.nan}, "Give a number from 1 to 50 "),
        ({"max_string_length": "7"}, "Give a number from 1 to 50 "),
        ({"neighbour_count": 20.5}, "Give a whole number from 8 to 200"),
        ({"neighbour_count": 10**400}, "Give a whole number from 8 to 200"),
        ({"split_string_probability": True}, "Give a number from 0 to 1"),
        ({"set_partitioning_rounds": -1}, 'or "off"'),
        ({"neighbour_count": "off"}, "Give a whole number"),
        ({"founder_heat": 1}, "is an everyday setting"),
        ({"neighbour count": 9, "neighbour_count": 9}, "given twice"),
        (7, "Give a table"),
    ],
)
def test_a_bad_value_is_refused(expert, message):
    with pytest.raises(InputError, match=message):
        Settings(expert=expert)


def test_a_name_without_its_prefix_is_pointed_out():
    with pytest.raises(InputError, match=r"Write expert\.max_string_length"):
        Settings(max_string_length=3)


def test_off_stands_for_the_value_that_switches_a_rule_off():
    assert Settings(expert={"restart_patience": "Off"}).expert == {"restart_patience": 1e9}


def test_changes_replace_expert_parameters_one_by_one():
    first = Settings.parse({"Expert.Neighbour-Count": 20, "expert": {"seed_window": 50}}, "test")
    second = first.updated({"expert": {"seed_window": 60}, "expert.vehicle_draws": 2}, "test")
    assert second.expert == {"neighbour_count": 20, "seed_window": 60, "vehicle_draws": 2}


def test_only_the_values_that_are_read_identify_a_trial():
    def key(**settings):
        return Trial(hea.generate(1, 5), Settings(**settings), Budget()).key

    assert key() == key(expert={}) == key(expert={"ant_candidates": 5})
    assert len({key(), key(expert={"seed_window": 50}), key(expert={"seed_window": 60})}) == 3
    assert "expert" not in repr(Settings())


def test_a_retired_or_unread_name_is_accepted_with_a_note(monkeypatch):
    monkeypatch.setitem(table.RETIRED, "blink_probability", "the rule was deleted")
    instance = hea.generate(1, 20)
    with pytest.warns(UserWarning, match="no effect") as caught:
        stored = Settings(expert={"blink_probability": 0.01, "ant_candidates": 5})
        result = hea.solve(instance, stored, generations=1)
    assert [str(warning.message) for warning in caught] == [
        "expert.ant_candidates has no effect on 'fast'.",
        "expert.blink_probability is retired and has no effect: the rule was deleted.",
    ]
    assert result.routes == hea.solve(instance, generations=1).routes
