"""Elitist iterated F-race (López-Ibáñez and others, 2016), for users without R."""

from __future__ import annotations

import copy
import random

import numpy as np

from hea.model.geometry import Floats
from tuning.friedman import rank_sums, survivors
from tuning.race import Race, Run
from tuning.sampling import sample
from tuning.space import Values

_FIRST_TEST = 5  # blocks
_NARROWEST = 0.03

#: An instance and a seed. All candidates of a race meet the same blocks.
Block = tuple[int, int]


def run_frace(race: Race) -> None:
    _FRace(race).run()


class _Blocks:
    """All instances in a random order, again and again, each time with a new seed."""

    def __init__(self, instances: int, draw: random.Random) -> None:
        self._instances, self._draw, self._round = instances, draw, list[int]()

    def take(self, count: int) -> list[Block]:
        blocks = []
        for _ in range(count):
            self._round = self._round or self._draw.sample(range(self._instances), self._instances)
            blocks.append((self._round.pop(0), self._draw.randrange(2**31)))
        return blocks

    def peek(self, count: int) -> list[Block]:
        return copy.deepcopy(self).take(count)


class _FRace:
    def __init__(self, race: Race) -> None:
        self._race, self._draw = race, random.Random(race.seed)
        self._values: dict[int, Values] = {}
        self._costs: dict[int, dict[Block, float]] = {}
        self._fresh = _Blocks(race.instances, self._draw)

    def run(self) -> None:
        race, space = self._race, self._race.space
        elites: list[int] = []
        width = 0.5
        while True:
            iteration, left = len(race.elites) + 1, race.budget - len(race.history)
            share = left // max(space.survivors - iteration + 1, 1)
            known = list(self._costs[elites[0]]) if elites else []
            each = max(_FIRST_TEST + min(5, iteration), len(known) + 1)
            count = (share - len(elites)) // each
            if elites:
                width = max(width * max(count, 2) ** (-1 / len(space.parameters)), _NARROWEST)
            newcomers = self._newcomers(count, elites, width)
            if not newcomers:
                return
            elites = self._one_race(elites, newcomers, known, share, iteration)[: space.survivors]
            race.elites.append(elites)

    def _newcomers(self, count: int, elites: list[int], width: float) -> list[int]:
        race = self._race
        given = [race.first] if race.first is not None and not elites else []
        known, parents = [*self._values.values(), *given], [self._values[one] for one in elites]
        drawn = given + sample(race.space, self._draw, count - len(given), known, parents, width)
        numbered = dict(enumerate(drawn, len(self._values) + 1))
        self._values |= numbered
        self._costs |= {candidate: {} for candidate in numbered}
        return list(numbered)

    def _one_race(
        self,
        elites: list[int],
        newcomers: list[int],
        known: list[Block],
        share: int,
        iteration: int,
    ) -> list[int]:
        """Return the survivors, best first.

        A new block comes first, so that elites cannot live on old luck alone. Then come the
        elites' blocks, and no elite is dropped before the newcomers have met them all.
        """
        order = [*self._fresh.take(1), *self._draw.sample(known, len(known))]
        alive, seen, end = elites + newcomers, 0, len(self._race.history) + share
        while seen < max(_FIRST_TEST, len(known) + 1) or len(alive) > self._race.space.survivors:
            upto = max(seen + 1, _FIRST_TEST)  # before the first test, all is one batch
            order += self._fresh.take(upto - len(order))
            runs = self._runs(alive, order[seen:upto], iteration)
            left = end - len(self._race.history) - len(runs)
            if seen and left < 0:
                break
            # The race goes on only with more candidates than survivors, and within its share.
            later = order[upto:] + self._fresh.peek(left // (self._race.space.survivors + 1))
            costs = self._race.evaluate(runs, self._runs(alive, later, iteration))
            for run, cost in zip(runs, costs, strict=True):
                self._costs[run.candidate][run.instance, run.seed] = cost
            seen = upto
            if len(alive) > 2:
                kept, safe = survivors(self._table(alive, order[:seen])), seen <= len(known)
                alive = [
                    one for at, one in enumerate(alive) if kept[at] or (safe and one in elites)
                ]
        sums = rank_sums(self._table(alive, order[:seen]))
        return [alive[at] for at in np.argsort(sums, kind="stable")]

    def _runs(self, candidates: list[int], blocks: list[Block], iteration: int) -> list[Run]:
        return [
            Run(candidate, self._values[candidate], *block, iteration)
            for block in blocks
            for candidate in candidates
            if block not in self._costs[candidate]
        ]

    def _table(self, candidates: list[int], blocks: list[Block]) -> Floats:
        return np.array([[self._costs[one][block] for one in candidates] for block in blocks])
