"""Islands on a real, private Ray."""

import os
from dataclasses import replace

import numpy as np
import pytest
from support.commands import free_port

import hea
from hea import InputError, Settings
from hea.search.population import Individual
from hea.trials.callbacks import Callbacks
from hea.trials.settings import Budget, StepBudget
from hea.trials.trial import Trial
from islands.cooperation.migration import select_foreign_elites, select_immigrants
from islands.runner import Runner
from islands.store import open_store

INSTANCE = hea.generate(3, 120, route_size=8)


def trial(generations=100, **settings):
    return Trial(INSTANCE, Settings(effort=2, **settings), Budget(generations=generations), seed=7)


def costs(result):
    return [[point.cost for point in curve][-1] for curve in result.curves]


@pytest.mark.parametrize(("topology", "senders"), [("ring", [2]), ("full", [1, 2]), ("none", [])])
def test_topologies(topology, senders):
    populations = [[Individual(0, cost, np.zeros(1)) for cost in (9, 1, 5)] for _ in range(3)]
    arriving = select_immigrants(Settings(topology=topology, migrants=2), populations)[0]
    assert [(source, plan.cost) for source, plan in arriving] == [
        (s, c) for s in senders for c in (1, 5)
    ]


def test_guests_are_the_sources_members_and_the_champions():
    populations = [[Individual(0, at + cost, np.zeros(1)) for cost in (10, 20)] for at in range(4)]
    assert [one.cost for one in select_foreign_elites(Settings(), populations)[0]] == [13, 23, 11]
    for options in ({"preset": "paper"}, {"topology": "none"}, {"migrants": 0}):
        assert not any(select_foreign_elites(Settings(**options), populations))


def test_the_result_depends_on_neither_cores_nor_epochs():
    before, results, by_steps = dict(os.environ), [], []
    for cpus in (1, 2):
        with Runner(Callbacks(), cpus=cpus) as runner:
            results.append(runner.run_one(trial(islands=4, migration_interval=20), here=False))
            apart = trial(islands=2, topology="none", migration_interval=100 / cpus)
            results.append(runner.run_one(apart, here=False))
            in_steps = replace(
                trial(islands=2, population_size=2, migration_interval=20),
                budget=StepBudget(generations=5, steps=40_000),
            )
            by_steps.append(runner.run_one(in_steps, here=False))
    one_core, one_epoch, two_cores, two_epochs = results
    assert (by_steps[0].routes, by_steps[0].steps) == (by_steps[1].routes, by_steps[1].steps)
    assert by_steps[0].steps == pytest.approx(2 * 40_000, rel=0.02) and by_steps[0].migrations
    assert one_core.routes == two_cores.routes
    assert costs(one_core) == costs(two_cores)
    assert len(one_core.migrations) == 4 * 4
    assert any(migration.accepted for migration in one_core.migrations)
    assert (one_epoch.routes, costs(one_epoch)) == (two_epochs.routes, costs(two_epochs))
    assert len(set(costs(one_epoch))) == 2, "each island has its own random state"
    assert costs(one_epoch)[0] == pytest.approx(
        hea.solve(INSTANCE, Settings(effort=2), generations=100, seed=7).cost
    )
    assert dict(os.environ) == before


@pytest.mark.slow
def test_islands_that_share_a_plan_depend_on_no_cores():
    instance, results = hea.generate(4, 1000, route_size=10), []
    shared = Trial(instance, Settings(islands=4), Budget(generations=20))
    assert shared.is_single_plan
    for cpus in (1, 2):
        with Runner(Callbacks(), cpus=cpus) as runner:
            results.append(runner.run_one(shared, here=False))
            alone = replace(shared, settings=Settings(effort=3))
            assert runner.run_one(alone, here=False).routes == runner.run_one(alone, True).routes
            apart = replace(shared, settings=Settings(effort=3, islands=2, topology="none"))
            assert len(set(costs(runner.run_one(apart, here=False)))) == 2
    assert results[0].routes == results[1].routes
    assert results[0].generations == 4 * 20


def test_trials_of_mixed_width_never_use_more_seats_than_cpus_and_run_once():
    trials = [
        replace(trial(5, islands=width), seed=seed) for seed in range(3) for width in (3, 1, 2, 1)
    ]
    with Runner(Callbacks(), cpus=2) as runner, open_store("out") as store:
        outcomes = []
        for outcome in runner.run(trials, store):
            assert sum(len(job.slots) for job in runner._scheduler.running) <= 2
            outcomes += [outcome] * bool(outcome)
        again = list(runner.run(trials, store))
    assert (len(outcomes), sum(not outcome.reused for outcome in outcomes)) == (12, 9)
    assert all(outcome.reused for outcome in again)
    assert {o.trial.key: o.result for o in again} == {o.trial.key: o.result for o in outcomes}


@pytest.mark.parametrize("address", ["127.0.0.1:{port}", "ray://127.0.0.1:{port}", "127.0.0.1"])
def test_a_wrong_address_is_refused(address):
    runner = Runner(Callbacks(), address.format(port=free_port()))
    with runner, pytest.raises(InputError, match="no Ray cluster answers"):
        runner.run_one(trial(islands=2), here=False)


def test_a_trial_is_known_by_content_settings_seed_and_budget():
    base = trial()
    same = [replace(base, instance=INSTANCE.replace(name="other")), trial(ants=3)]
    other = [replace(base, seed=8), trial(99), trial(shake_strength=2)]
    other.append(replace(base, instance=INSTANCE.replace(capacity=500)))
    assert {one.key for one in same} == {base.key}
    other.append(trial(shake_strength=10))  # not the default, though it was in format 1
    assert len({one.key for one in (base, *other)}) == 6


@pytest.mark.slow
def test_islands_return_the_charging_stops_whatever_the_cores():
    instance = hea.generate(2, 60, features=["windows", "speeds", "charging"])
    settings = Settings(islands=2, population_size=1, effort=1)
    results = []
    for cpus in (1, 2):
        with Runner(Callbacks(), cpus=cpus) as runner:
            results.append(
                runner.run_one(Trial(instance, settings, Budget(generations=5)), here=False)
            )
    assert results[0].evaluation.charged
    assert results[0].routes == results[1].routes
