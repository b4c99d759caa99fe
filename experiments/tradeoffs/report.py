"""A trade-off curve in words and as a table. Every comparison in them has the same baseline."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from experiments.reports.tables import ReportTable, amount, to_csv
from experiments.tradeoffs.front import ALIKE_PERCENT, Option, money_of, without_lookalikes
from hea.solution.evaluation import Evaluation

#: The columns of the CSV file that the table shows too, with their headings there.
_HEADINGS = {
    "plan": "plan",
    "money": "money",
    "co2_kg": "CO2 (kg)",
    "co2_avoided_percent": "less CO2 (%)",
    "extra_money": "extra money",
    "cost_per_tonne_avoided": "per tonne avoided",
    "vehicles": "vehicles",
    "distance": "distance",
    "co2_price": "CO2 price",
    "left_out": "left out",
    "fleet": "fleet",
}


class Baseline(NamedTuple):
    name: str
    money: float
    co2_kg: float


@dataclass(frozen=True)
class Curve:
    front: list[Option]
    today: Evaluation | None
    cut: float  # percent

    @property
    def baseline(self) -> Baseline:
        if self.today:
            return Baseline("today's plan", money_of(self.today), self.today.co2_kg)
        return Baseline("the cheapest plan", self.front[0].money, self.front[0].co2_kg)

    @property
    def target_kg(self) -> float:
        return self.baseline.co2_kg * (1 - self.cut / 100)

    @property
    def plan_for_cut(self) -> int | None:
        """The number of the cheapest plan that achieves the cut."""
        meeting = (at for at, one in enumerate(self.front, 1) if one.co2_kg <= self.target_kg)
        return next(meeting, None) if self.baseline.co2_kg else None

    def without_lookalikes(self) -> Curve:
        return replace(self, front=without_lookalikes(self.front, self.target_kg))

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of the CSV file, by column."""
        rows = []
        for number, option in enumerate(self.front, 1):
            extra = option.money - self.baseline.money
            avoided = self.baseline.co2_kg - option.co2_kg
            is_avoided = avoided > 1e-9 * self.baseline.co2_kg
            row: dict[str, Any] = {
                "plan": number,
                "vehicles": len(option.result.routes),
                "co2_price": float(option.co2_price),
                "money": option.money,
                "co2_kg": option.co2_kg,
                "distance": option.result.distance,
                "co2_avoided_percent": self._percent_less(option),
                "extra_money": extra,
                "cost_per_tonne_avoided": 1000 * extra / avoided if is_avoided else None,
            }
            if self.today:
                row |= {"money_saved": self.baseline.money - option.money, "co2_kg_saved": avoided}
            rows.append(row | self._choices(option))
        return rows

    def _percent_less(self, option: Option) -> float | None:
        before = self.baseline.co2_kg
        if not before:
            return None if option.co2_kg else 0.0
        return 100 * (before - option.co2_kg) / before

    def _choices(self, option: Option) -> dict[str, str]:
        """Return a plan's fleet and how many it leaves out, where plans can differ in that."""
        figures, choices = option.result.evaluation, {}
        assert figures is not None
        if len(figures.fleet) > 1:
            choices["fleet"] = ", ".join(f"{n} × {name}" for name, n in figures.fleet.items() if n)
        if any(one.result.evaluation and one.result.evaluation.left_out for one in self.front):
            choices["left_out"] = str(len(figures.left_out))
        return choices

    def csv(self) -> str:
        rows = self.rows()
        return to_csv(list(rows[0]), (row.values() for row in rows))

    def table(self) -> ReportTable:
        def shown(cell: Any) -> str:
            return str(cell) if isinstance(cell, str | int) else amount(cell)

        rows = self.rows()
        columns = [name for name in _HEADINGS if name in rows[0]]
        chosen = self.plan_for_cut
        return ReportTable(
            [_HEADINGS[name] for name in columns],
            [[shown(row[name]) for name in columns] for row in rows],
            bold={(chosen - 1, at) for at in range(len(columns))} if chosen else set(),
            note=(
                "Money is all costs but that of CO2. Less, extra and avoided are measured against "
                f"{self.baseline.name}.\nOf plans within {ALIKE_PERCENT:g}% of each other in both "
                "money and CO2, one is listed."
            ),
        )

    def findings(self) -> list[str]:
        name, money, co2_kg = self.baseline
        lines = []
        if self.today:
            cheapest = self.front[0]
            lines.append(
                f"Today's plan costs {amount(money)} and emits {amount(co2_kg)} kg. Plan 1 costs "
                f"{_difference(cheapest.money - money)} and emits "
                f"{_difference(cheapest.co2_kg - co2_kg, ' kg')}."
            )
            if not self.today.feasible:
                lines.append(f"Today's plan breaks a limit: {self.today.violations[0]}.")
        if len(self.front) == 1:
            lines.append(
                "There is no trade-off: the cheapest plan found also emits the least, to within "
                f"{ALIKE_PERCENT:g}%."
            )
        if number := self.plan_for_cut:
            option = self.front[number - 1]
            lines.append(
                f"To emit {self.cut:g}% less than {name}, take plan {number}: it costs "
                f"{_difference(option.money - money)}."
            )
        elif self.today or len(self.front) > 1:
            lines.append(f"No plan found emits {self.cut:g}% less than {name}.")
            if (most := self._percent_less(self.front[-1]) or 0.0) >= 0.005:
                lines[-1] += f" The most is {most:.2f}%, with plan {len(self.front)}."
        return lines


def _difference(change: float, unit: str = "") -> str:
    if abs(change) <= 1e-9:
        return "the same"
    return f"{amount(abs(change))}{unit} {'more' if change > 0 else 'less'}"
