"""Filling a table of distances and times, in requests that stay within an engine's limits."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from hea.model import geometry
from hea.model.geometry import Floats
from hea.roads.cache import Known
from hea.roads.engines import Engine, Leg, NoRoad, Overloaded, TooFar, TooMuch, with_repeats

#: Valhalla's default limits on one route: its stops, and the sum of the straight lines between.
ROUTE_STOPS, _ROUTE_KM = 20, 5_000
_LOCATED_AT_ONCE = 500
#: After so many answers in a row, requests double again: the server may have been busy.
_ANSWERS_BEFORE_GROWTH = 20
_FAILURES_AS_PROOF = 8

Places = NDArray[np.int64]


def trace(engine: Engine, points: Floats) -> list[Leg | None]:
    """Return the way from each point to the next, or None where no road leads."""
    is_one_leg = len(points) == 2
    try:
        legs = with_repeats(lambda: engine.legs(points), is_one_leg)
    except (TooMuch, TooFar, NoRoad) as refusal:
        if not is_one_leg:
            middle = len(points) // 2
            return trace(engine, points[: middle + 1]) + trace(engine, points[middle:])
        if isinstance(refusal, NoRoad):
            return [None]
        raise
    if len(legs) != len(points) - 1:
        raise ValueError("a route with the wrong number of legs")
    return [*legs]


class TableFiller:
    """Asks for what `known` lacks: as matrices, and then as routes for the pairs that remain.

    A Valhalla server refuses a matrix with a pair over 400 km apart in a straight line, and gives
    no answer for one that is so far by road. Its routes may be much longer.
    """

    def __init__(self, engine: Engine, known: Known, say: Callable[[str], None]) -> None:
        self._engine, self._known, self._say = engine, known, say
        self._embedded = geometry.embed(known.points, True)
        self._most_pairs = math.prod(engine.block)
        self._answers_in_a_row = 0
        self._refused_km = math.inf  # the shortest straight line known to be too long for a matrix

    def fill(self, threads: int) -> None:
        known, (rows, columns) = self._known, self._engine.block
        unlocated = np.flatnonzero(np.isnan(known.off_road))
        for part in _pieces(unlocated, min(columns, _LOCATED_AT_ONCE)):
            self._locate(part)
        lost = np.isinf(known.off_road)
        for table in (known.km, known.hours):
            table[lost], table[:, lost] = math.inf, math.inf
            np.fill_diagonal(table, 0.0)
        # New points come last, so that the blocks of old ones are full.
        order = np.argsort(np.isnan(known.km).sum(axis=1), kind="stable")
        blocks = [(one, other) for one in _pieces(order, rows) for other in _pieces(order, columns)]
        pool = ThreadPoolExecutor(threads)
        try:
            # A single thread is this one, so that Ctrl-C does not wait for a slow server.
            filled = (pool.map if threads > 1 else map)(lambda one: self._fill_block(*one), blocks)
            for done, _ in enumerate(filled, 1):
                self._say(f"Roads between {len(order):,} places: {done / len(blocks):.0%}")
        finally:
            pool.shutdown(cancel_futures=True)
        self._route_remaining_pairs()

    def _locate(self, places: Places) -> None:
        points, is_one = self._known.points[places], len(places) == 1
        try:
            gaps = with_repeats(lambda: self._engine.off_road(points), is_one)
            self._known.off_road[places] = gaps
        except (TooMuch, NoRoad) as refusal:
            if not is_one:
                for half in np.array_split(places, 2):
                    self._locate(half)
            elif isinstance(refusal, NoRoad):
                self._known.off_road[places] = math.inf
            else:
                raise

    def _fill_block(self, origins: Places, targets: Places) -> None:
        """Ask for what is missing in a block, and halve a block that is refused."""
        straight = self._straight_km(origins[:, None], targets[None, :])
        wanted = np.isnan(self._known.km[np.ix_(origins, targets)]) & (straight < self._refused_km)
        if not wanted.any():
            return
        rows, columns = wanted.any(axis=1), wanted.any(axis=0)
        origins, targets = origins[rows], targets[columns]
        longest, pairs = straight[np.ix_(rows, columns)].max(), len(origins) * len(targets)
        try:
            if pairs <= self._most_pairs and longest < self._refused_km:
                self._ask_block(origins, targets)
                return
        except TooFar:
            self._refused_km = min(self._refused_km, longest)
        except NoRoad:
            if pairs == 1:
                self._known.hours[origins, targets] = self._known.km[origins, targets] = math.inf
        except TooMuch as refusal:
            if pairs == 1:
                raise
            # Each time-out is a long wait, so the size falls faster after one.
            self._most_pairs = max(pairs // (4 if isinstance(refusal, Overloaded) else 2), 1)
            self._answers_in_a_row = 0
        if pairs > 1:
            for half in self._halves(origins, targets, by_count=pairs > self._most_pairs):
                self._fill_block(*half)

    def _ask_block(self, origins: Places, targets: Places) -> None:
        known, block = self._known, np.ix_(origins, targets)
        km, hours = with_repeats(
            lambda: self._engine.table(known.points[origins], known.points[targets]),
            is_smallest=len(origins) == len(targets) == 1,
        )
        if not km.shape == hours.shape == (len(origins), len(targets)):
            raise ValueError("a table of the wrong size")
        is_new = np.isnan(known.km[block])
        known.hours[block] = np.where(is_new, hours, known.hours[block])
        known.km[block] = np.where(is_new, km, known.km[block])
        self._answers_in_a_row += 1
        if self._answers_in_a_row % _ANSWERS_BEFORE_GROWTH == 0:
            self._most_pairs = min(2 * self._most_pairs, math.prod(self._engine.block))

    def _halves(
        self, origins: Places, targets: Places, by_count: bool
    ) -> list[tuple[Places, Places]]:
        """Halve the side that has more points, or else cut the one that spreads farther."""
        sides = [origins, targets]
        spreads = [np.ptp(self._embedded[side], axis=0) for side in sides]
        if by_count or not np.any(spreads):
            which = int(len(targets) >= len(origins))
            parts = np.array_split(sides[which], 2)
        else:
            which = int(spreads[1].max() >= spreads[0].max())
            along = self._embedded[sides[which], spreads[which].argmax()]
            is_low = along - along.min() < np.ptp(along) / 2
            parts = [sides[which][is_low], sides[which][~is_low]]
        return [(origins, part) if which else (part, targets) for part in parts]

    def _route_remaining_pairs(self) -> None:
        known = self._known
        missing = np.isnan(known.km)
        total = int(missing.sum())
        failed = []
        for origin in np.flatnonzero(missing.any(axis=1)).tolist():
            while len(walk := self._walk_over_missing_pairs(origin)) > 1:
                legs = trace(self._engine, known.points[walk])
                for start, end, leg in zip(walk, walk[1:], legs, strict=False):
                    if leg is None:
                        self._forbid(start, end)
                        failed.append((start, end))
                    else:
                        known.hours[start, end], known.km[start, end] = leg.hours, leg.km
                self._say(
                    f"Routes for {total:,} pairs that no matrix gave: "
                    f"{1 - np.isnan(known.km).sum() / total:.0%}"
                )
        for start, end in failed:
            self._go_by_another_place(start, end)

    def _walk_over_missing_pairs(self, origin: int) -> list[int]:
        """Chain missing pairs end to end, so that one route answers several of them."""
        walk, km = [origin], 0.0
        while len(walk) < ROUTE_STOPS:
            is_open = np.isnan(self._known.km[walk[-1]])
            is_open[[walk[at + 1] for at in range(len(walk) - 1) if walk[at] == walk[-1]]] = False
            if not is_open.any():
                break
            target = int(is_open.argmax())
            km += float(self._straight_km(walk[-1], target))
            if km > _ROUTE_KM and len(walk) > 1:
                break
            walk.append(target)
        return walk

    def _forbid(self, start: int, end: int) -> None:
        """Record that no route was found from `start` to `end`.

        Then there should be none from a place that `start` reaches to one that reaches `end`,
        which settles all pairs between two islands at once. Valhalla misses a route now and then,
        so that conclusion needs several failures among those pairs, and no success.
        """
        km, hours = self._known.km, self._known.hours
        hours[start, end] = km[start, end] = math.inf
        across = np.ix_(np.isfinite(km[start]), np.isfinite(km[:, end]))
        if np.isinf(km[across]).sum() >= _FAILURES_AS_PROOF and not np.isfinite(km[across]).any():
            hours[across] = km[across] = math.inf

    def _go_by_another_place(self, start: int, end: int) -> None:
        """Give a pair for which no route was found the fastest way past a third place, if any."""
        km, hours = self._known.km, self._known.hours
        via = int(np.argmin(hours[start] + hours[:, end]))
        hours[start, end] = hours[start, via] + hours[via, end]
        km[start, end] = km[start, via] + km[via, end]

    def _straight_km(self, origins: Places | int, targets: Places | int) -> Floats:
        return geometry.between(self._embedded[origins], self._embedded[targets], True)


def _pieces(places: Places, most: int) -> list[Places]:
    return [places[first : first + most] for first in range(0, len(places), most)]
