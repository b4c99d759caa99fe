"""Simulated annealing over ruin and recreate steps, with limits priced by adaptive penalties."""

from __future__ import annotations

import math

from hea.kernels.annealer.journal import Journal, close, measure_touched, price_change, undo
from hea.kernels.annealer.record import Record, note_change, save
from hea.kernels.annealer.recreation import recreate
from hea.kernels.annealer.rehoming import rehome
from hea.kernels.annealer.ruin import ruin
from hea.kernels.core.jit import inlined, kernel
from hea.kernels.core.plan import Plan, cost, measure, score, total_overdraft
from hea.kernels.core.pricing import Penalties, overload, overtime
from hea.kernels.core.rng import Random, below, uniform
from hea.kernels.core.struct import Ints, Struct, ints
from hea.kernels.turning import turn, turning_gain

_STEPS_PER_REVIEW = 100
_FEASIBLE_SHARE = 0.2
_PENALTY_STEP = 1.1
#: What turning the routes afterwards may still gain, in arcs, when a step is about to give up.
_TURNING_HOPE = 0.5


class Annealer(Struct):
    plan: Plan
    journal: Journal
    record: Record
    random: Random
    usual: Penalties  # penalties stay within a range round these

    mean_removed: float
    focus: Ints  # the customers that a ruin may start from
    focus_count: int

    cost: float
    overloaded: int  # routes
    overlong: int  # routes

    # Since the last review of the penalties: steps, and how many ended within each limit.
    steps: int
    load_kept: int
    span_kept: int
    goods_kept: int

    def __init__(self, plan: Plan, random: Random, usual: Penalties, mean_removed: float) -> None:
        super().__init__()
        self.plan, self.journal, self.record = plan, Journal(plan), Record(plan)
        self.random, self.usual, self.mean_removed = random, usual, mean_removed
        self.focus = ints(plan.problem.stop_count)

    def begin(self, focus: Ints) -> None:
        """Start from the plan as it stands."""
        self.focus[: len(focus)], self.focus_count = focus, len(focus)
        self.steps = self.load_kept = self.span_kept = self.goods_kept = 0
        self.record.reset()
        _take_stock(self)


@inlined
def _count_breaches(annealer: Annealer, load: float, span: float, sign: int) -> None:
    annealer.overloaded += sign * (overload(annealer.plan.problem, load) > 0)
    annealer.overlong += sign * (overtime(annealer.plan.problem, span) > 0)


@inlined
def _record_if_best(annealer: Annealer) -> None:
    if (
        annealer.cost < annealer.record.cost - 1e-9 * annealer.plan.problem.arc_cost
        and annealer.overloaded + annealer.overlong == 0
        and total_overdraft(annealer.plan) == 0
    ):
        save(annealer.record, annealer.cost)


@kernel
def _take_stock(annealer: Annealer) -> None:
    plan = annealer.plan
    annealer.cost = score(plan)[1]
    annealer.overloaded = annealer.overlong = 0
    for rank in range(plan.route_count):
        route = plan.routes[rank]
        _count_breaches(annealer, plan.load[route], plan.length[route] + plan.service[route], 1)
    _record_if_best(annealer)


@kernel
def _commit(annealer: Annealer, may_turn: bool) -> None:
    plan, journal = annealer.plan, annealer.journal
    for entry in range(journal.touched_count):
        route = journal.touched[entry]
        measure(plan, route)
        if may_turn and turning_gain(plan, route) > 0:
            turn(plan, route)
        rehome(plan, route)
        annealer.cost += cost(plan, route) - journal.cost[entry]
        span = journal.length[entry] + journal.service[entry]
        _count_breaches(annealer, journal.load[entry], span, -1)
        _count_breaches(annealer, plan.load[route], plan.length[route] + plan.service[route], 1)
        note_change(annealer.record, route)
    close(journal)
    _record_if_best(annealer)


@kernel
def step(annealer: Annealer, threshold: float) -> None:
    """Ruin and recreate once, and keep the result if its price rose by less than `threshold`."""
    plan, journal, random = annealer.plan, annealer.journal, annealer.random
    problem = plan.problem
    threshold += plan.penalties.goods * total_overdraft(plan)
    centre = annealer.focus[below(random, annealer.focus_count)]
    ruin(journal, random, centre, annealer.mean_removed)
    if problem.per_moment > 0:
        measure_touched(journal)
    allowance = math.inf
    if problem.metric:
        allowance = threshold - price_change(journal) - plan.penalties.goods * total_overdraft(plan)
        if problem.per_moment > 0:
            allowance += _TURNING_HOPE * problem.arc_cost
    if not recreate(journal, random, allowance):
        undo(journal)
        return
    change = price_change(journal) + plan.penalties.goods * total_overdraft(plan)
    may_turn = problem.per_moment > 0 or not problem.symmetric
    if may_turn:
        for entry in range(journal.touched_count):
            change -= max(turning_gain(plan, journal.touched[entry]), 0.0)
    if change < threshold:
        _commit(annealer, may_turn)
    else:
        undo(journal)


@inlined
def _adapted(penalty: float, usual: float, kept: int) -> float:
    penalty *= _PENALTY_STEP if kept < _FEASIBLE_SHARE * _STEPS_PER_REVIEW else 1 / _PENALTY_STEP
    return min(max(penalty, usual / 100), usual * 1e7)


@inlined
def _review_penalties(annealer: Annealer) -> None:
    """Steer each penalty so that its limit holds in a set share of the states."""
    annealer.steps += 1
    annealer.load_kept += annealer.overloaded == 0
    annealer.span_kept += annealer.overlong == 0
    annealer.goods_kept += total_overdraft(annealer.plan) == 0
    if annealer.steps == _STEPS_PER_REVIEW:
        penalties, usual = annealer.plan.penalties, annealer.usual
        penalties.load = _adapted(penalties.load, usual.load, annealer.load_kept)
        penalties.span = _adapted(penalties.span, usual.span, annealer.span_kept)
        penalties.goods = _adapted(penalties.goods, usual.goods, annealer.goods_kept)
        annealer.steps = annealer.load_kept = annealer.span_kept = annealer.goods_kept = 0


@kernel
def anneal(annealer: Annealer, steps: int, temperature: float) -> None:
    for _ in range(steps):
        step(annealer, -temperature * math.log(uniform(annealer.random)))
        _review_penalties(annealer)
