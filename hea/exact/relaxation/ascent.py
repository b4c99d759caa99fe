"""Raising the Lagrangian bound.

The dual of set partitioning over walks is not smooth, and subgradients climb it slowly. With the
walks summed at a temperature it is smooth, so L-BFGS can climb it, and its gradient is a fractional
plan in which to look for cuts. The temperature falls as the time runs. Whatever the duals are,
the cheapest walks over all arcs turn them into a bound, in which no solver's tolerance plays a part.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.special import entr, expit

from hea.exact.proof import ROUNDING, Proof
from hea.exact.relaxation.cuts import violated_cuts
from hea.exact.relaxation.levels import choose_levels
from hea.exact.relaxation.networks import Network
from hea.exact.relaxation.newton import Newton
from hea.exact.relaxation.rows import Rows, starts_of
from hea.model.geometry import Floats
from hea.solution.tours import to_routes
import os
P = lambda name, value: float(os.environ.get(name, value))

#: Temperatures, in typical arcs.
_HOT, _COLD = P("HOT", 1), P("COLD", 0.01)
_MOST_ROUNDS = int(P("ROUNDS", 200))
_STEPS = int(P("STEPS", 3))  # of Newton's method in a round
_NEIGHBOURS = int(P("NB", 8))
_LEVELS_PER_STOP, _FEWEST_LEVELS, _MOST_LEVELS = P("LPS", 12), P("FL", 150), int(P("ML", 300))
_UNREST = P("UNREST", 0.15)
_SEARCH_SHARE = 0.25  # of the time, for searching all arcs


class Ascent:
    def __init__(self, proof: Proof, arc_cost: float) -> None:
        instance, self._proof, self._arc = proof.instance, proof, arc_cost
        starts, demand = starts_of(instance), instance.demand[instance.depot_count :]
        self._rows = rows = Rows(instance, starts)
        stops = len(demand) / max(rows.shares.sum(), 1)
        most = int(min(max(_LEVELS_PER_STOP * stops, _FEWEST_LEVELS), _MOST_LEVELS))
        self._levels = choose_levels(demand, instance.capacity, most)
        self._networks = [Network(instance, *one, self._levels) for one in enumerate(starts)]
        self._duals, self._random = np.zeros(len(rows.sides)), np.random.default_rng(0)
        self._newton = Newton()
        self._searching = self._last_search = 0.0  # seconds
        self._choose_first_arcs()

    def _choose_first_arcs(self) -> None:
        """Each customer's nearest, at its nearest depots, and those of the plan."""
        instance, n = self._proof.instance, len(self._rows.shares)
        starts = [network.start for network in self._networks]
        away = np.array([np.where(one.is_open[n * n :][:n], one.approach, math.inf) for one in starts])
        for network, own in zip(self._networks, away, strict=True):
            start = network.start
            network.members = own <= 1.2 * away.min(axis=0)
            lengths = np.where(start.is_open, start.length, math.inf)[: n * n].reshape(n, n)
            near = np.argpartition(lengths, min(_NEIGHBOURS, n) - 1, axis=1)[:, :_NEIGHBOURS]
            network.chosen[np.arange(n)[:, None], near] = network.members[:, None]
            network.chosen |= network.chosen.T
        # A first guess: each customer pays its share of a full vehicle's way out and back.
        nearest = away.min(axis=0, where=np.isfinite(away), initial=away[np.isfinite(away)].max(initial=0))
        rates, demand = instance.rates, instance.demand[instance.depot_count :]
        guess = self._rows.shares * (rates.per_vehicle + 2 * rates.per_length * nearest)
        self._duals[:n] = guess + rates.per_load_distance * demand * nearest - self._arc * _HOT
        for route in () if self._proof.tour is None else to_routes(instance, self._proof.tour):
            stops = np.array([instance.index[one] - instance.depot_count for one in route.customers])
            for network in self._networks:
                if instance.ids[network.start.depot] == route.depot:
                    network.members[stops] = network.chosen[stops[:-1], stops[1:]] = True
                    network.chosen[stops[1:], stops[:-1]] = True

    def run(self, rounds: int = _MOST_ROUNDS) -> None:
        proof, temperature = self._proof, self._arc * _HOT
        began, span = proof.seconds, proof.seconds_left
        for turn in range(2 * rounds):
            for network in self._networks:
                network.lay_out(self._rows)
            unrest = self._climb(temperature)
            progress = max((proof.seconds - began) / span / 0.85, turn / rounds)
            is_last = turn >= int(1.1 * rounds) or self._must_search
            bound = None
            if is_last or (unrest < _UNREST and self._searching <= _SEARCH_SHARE * (proof.seconds - began)) or turn % 8 == 7:
                if unrest < _UNREST:
                    self._drop_idle_arcs(temperature)
                bound = self._prove(temperature)
            if os.environ.get("LOG") and bound:
                print(turn, f"{proof.seconds:.1f} T {temperature/self._arc:.3f}", bound and f"{bound/proof.cost:.4f}", "cuts", len(self._rows.cuts), "arcs", sum(len(o.inner[0]) for o in self._networks), "top", self._networks[0]._top, f"res {unrest:.3f} damp {self._newton._damping:.3f} evals {self._evals}")
            if is_last or proof.is_complete:
                return
            if unrest < _UNREST:
                flow = self._flow()
                colder = max(self._arc * _HOT * (_COLD / _HOT) ** min(progress, 1), 0.8 * temperature)
                # Cooling takes weight off each customer's walks, by the entropy of its ways on.
                self._duals[: len(flow)] += (temperature - colder) * entr(flow).sum(axis=1)
                temperature = colder
                self._renew_cuts(flow)

    @property
    def _must_search(self) -> bool:
        """The time that is left is needed for a last search of all arcs."""
        return self._proof.seconds_left < 1.5 * self._last_search + 0.03 * min(self._proof.time_limit, 10)

    _evals = 0

    def _climb(self, temperature: float) -> float:
        """Return by how much a customer's visits still miss 1, on average."""
        rows, n = self._rows, len(self._rows.shares)

        def left_out(duals: Floats) -> Floats:
            """Leaving a customer out is one more walk. Return the logarithms of their weights."""
            return np.asarray(duals[:n] - rows.prizes / temperature)

        def loss(duals: Floats) -> tuple[float, Floats]:
            self._proof.check_time()
            self._evals += 1
            weighed = [one.weigh(duals * temperature, temperature) for one in self._networks]
            self._total = sum(total for total, _ in weighed)
            excess = sum(reached for _, reached in weighed) - rows.sides
            excess[:n] += 2 * expit(left_out(duals))
            value = self._total + 2 * np.logaddexp(0, left_out(duals)).sum()
            return value - rows.sides @ (duals - start), excess

        def curvature() -> Floats:
            weight = max(sum(one._outset[-1:].sum() for one in self._networks), 1e-9) / (P("SAMPLES", 5) * len(start) + 200)
            walks = sparse.vstack([one.sample(weight, self._random) for one in self._networks], "csr")
            own, others = walks[:, :n], walks[:, n:].toarray()
            both = own.T @ others
            table = weight * np.block([[(own.T @ own).toarray(), both], [both.T, others.T @ others]])
            table[range(n), range(n)] += 2 * expit(left_out(start)) * expit(-left_out(start))
            return np.asarray(table)

        start = self._duals / temperature
        found, excess = self._newton.descend(loss, start, curvature, n, _STEPS)
        self._duals = found * temperature
        return float(abs(excess[:n]).mean())

    def _drop_idle_arcs(self, temperature) -> None:
        for network in self._networks:
            tails, heads = (one[network.flow < P("DROP", 1e-7)] for one in network.inner)
            network.chosen[tails, heads] = False

    def _prove(self, temperature: float) -> float:
        """Raise the bound, and choose the arcs of the cheapest walks."""
        proof, rows, duals, began = self._proof, self._rows, self._duals, self._proof.seconds
        inside, weight = rows.inside(duals), self._levels.weight
        by_first, by_level = np.zeros(len(weight)), math.inf
        for network in self._networks:
            reduced = network.search_all(rows, duals, inside, proof.check_time)
            if reduced.size:
                levels = np.arange(1, len(reduced) + 1)[:, None]
                by_first = np.minimum(by_first, reduced.min(axis=0))
                by_level = min(by_level, float((reduced / levels).min()))
                cheap = np.flatnonzero(reduced.min(axis=0) < P("ADD", 30) * temperature + 0)
                network.choose_walks(reduced.argmin(axis=0)[cheap] + 1, cheap)
        # Each customer is the first of one route at most, and all routes carry all the weight.
        carried = weight @ rows.is_required if by_level > 0 else weight.sum()
        gain = max(by_first.sum(), by_level * carried if math.isfinite(by_level) else -math.inf)
        gain += np.minimum(rows.prizes - duals[: len(weight)], 0.0).sum()
        noise = ROUNDING * len(weight) * (abs(duals) @ np.maximum(abs(rows.sides), 1) + abs(gain))
        proof.raise_bound(bound := rows.sides @ duals + gain - noise)
        self._last_search = proof.seconds - began
        self._searching += self._last_search
        return bound

    def _flow(self) -> Floats:
        flow = np.zeros((len(self._rows.shares),) * 2)
        for network in self._networks:
            flow[network.inner] += network.flow
        return np.asarray(flow / np.maximum(flow.sum(axis=0), 1))

    def _renew_cuts(self, flow: Floats) -> None:
        rows = self._rows
        found = violated_cuts(flow, rows.shares, rows.is_required, self._random)
        fixed, prices = np.split(self._duals, [rows.fixed_count])
        kept = rows.cuts[prices > 0]
        known = {one.tobytes() for one in kept}
        found = found[[one.tobytes() not in known for one in found]]
        rows.set_cuts(np.vstack([kept, found]))
        self._duals = np.concatenate([fixed, prices[prices > 0], np.zeros(len(found))])
