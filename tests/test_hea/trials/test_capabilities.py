"""A solver takes only what it is listed as supporting."""

import math

import pytest

import hea
from hea import InputError, Settings, VehicleType
from hea.model import data
from hea.model.stops.fields import FIELDS, Field
from hea.trials import capabilities
from hea.trials.settings import Budget
from hea.trials.trial import Trial

SOLVERS = [
    Settings(),
    Settings(preset="paper"),
    *(Settings(crossover=name) for name in ("one-point", "two-point")),
    *(Settings(solver=name) for name in ("exact", "bound", "aco", "pyvrp", "hgs")),
    Settings(command=["true", "{output}"]),
]
PLACES = {"depots": [[0, 0]], "customers": [[1, 0], [0, 1]], "demands": [1, 1], "costs": "distance"}


@pytest.mark.parametrize("settings", SOLVERS)
def test_a_new_field_of_vehicles_is_refused_by_name(settings):
    class WithNewField(VehicleType):
        max_tolls: float = math.inf

    unused = hea.Instance(**PLACES, vehicle_types=[WithNewField(id="van", capacity=2)])
    Trial(unused, settings, Budget())
    used = unused.replace(vehicle_types=[WithNewField(id="van", capacity=2, max_tolls=1)])
    with pytest.raises(InputError, match="cannot express max_tolls"):
        Trial(used, settings, Budget())


@pytest.mark.parametrize("settings", SOLVERS)
def test_a_new_field_of_customers_is_refused_by_name(settings, monkeypatch):
    class WithTolls(hea.Instance):
        def _column(self, field):
            self.arguments.setdefault("tolls", [0, 3])
            return super()._column(field)

    monkeypatch.setattr(data, "FIELDS", (*FIELDS, Field("toll", "tolls", False, "amount", 0.0)))
    with pytest.raises(InputError, match="cannot express tolls"):
        Trial(WithTolls(**PLACES, capacity=2), settings, Budget())


def test_a_misspelt_name_in_the_table_is_an_error():
    with pytest.raises(ValueError, match="Did you mean 'time windows'"):
        capabilities.supporting("time window")
