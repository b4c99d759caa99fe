"""Emissions from a vehicle's class or its own use, and each stop's share of them."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fleets import rich_instance

import hea
from experiments.plans.assumptions import assumptions
from hea import Costs, InputError, Instance, Route, VehicleType
from hea.solution.co2_shares import co2_shares
from hea.solution.legs import legs_of

ONE_ROUTE = [Route("D1", ("C1",))]


def out_and_back(load, capacity=10_000, **costs):
    """Return the figures of 50 km with this load, and 50 km back without it."""
    instance = Instance(
        depots=[[0, 0]], customers=[[50, 0]], demands=[load], capacity=capacity, costs=costs
    )
    return hea.evaluate(instance, ONE_ROUTE)


def test_a_lorry_class_gives_the_published_figures():
    empty = out_and_back(0, vehicle_class="rigid-17t")
    assert empty.tank_to_wheel_kg == pytest.approx(55.061)
    assert empty.co2_kg == pytest.approx(55.061 + 13.207)
    assert empty.fuel_use == pytest.approx({"diesel": 55.061 / 2.57082})
    assert empty.co2_cost == pytest.approx(0.1 * empty.co2_kg)
    # The class's payload is 4.755 t. The published figure for half of it was not used in the fit.
    half = out_and_back(4755 / 2, vehicle_class="Rigid 17t")
    assert half.tank_to_wheel_kg == pytest.approx(50 * (0.62832 + 0.55061), rel=1e-4)
    in_tonnes = out_and_back(4.755 / 2, vehicle_class="rigid-17t", unit_weight=1000)
    assert in_tonnes.co2_kg == pytest.approx(half.co2_kg)


@pytest.mark.parametrize(
    ("costs", "co2", "exhaust", "use"),
    [
        ({"empty_use": 0.2, "laden_use": 0.4}, 25, None, None),
        ({"empty_use": 0.2, "laden_use": 0.4, "fuel": "HVO"}, 25 * 0.59997, 25 * 0.03558, 25),
        ({"empty_use": 0.3, "fuel": "electric", "grid": 0.4}, 12, 0, 30),
        ({"vehicle_class": "large-van", "fuel": "electricity", "grid": "UK"}, 9.55, 0, 38.915),
        ({"vehicle_class": "average-van", "fuel": "cng"}, 30.289, 25.113, 9.751),
        ({"vehicle_class": "large-van", "fuel": "hvo"}, 6.506, 0.3858, 10.844),
        ({}, 56.28, None, None),
    ],
)
def test_each_way_of_giving_emissions(costs, co2, exhaust, use):
    figures = out_and_back(5000, **costs)
    assert figures.co2_kg == pytest.approx(co2, rel=1e-3)
    if use is None:
        assert figures.tank_to_wheel_kg is figures.fuel_use is None
    else:
        assert figures.tank_to_wheel_kg == pytest.approx(exhaust, rel=1e-3)
        assert sum(figures.fuel_use.values()) == pytest.approx(use, rel=1e-3)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"vehicle_class": "rigid-17"}, "Did you mean 'rigid-17t'"),
        ({"vehicle_class": "rigid-17t", "fuel": "cng"}, "no figures are published"),
        ({"vehicle_class": "large-van", "empty_use": 1}, "Keep one"),
        ({"vehicle_class": "large-van", "fuel_rate": 1}, "fuel_rate has no effect"),
        ({"empty_use": 0.3, "fuel": "electricity"}, "has no grid"),
        ({"empty_use": 0.3, "fuel": "electricity", "grid": 380}, "not grams"),
        ({"empty_use": 0.3, "laden_use": 0.2}, "no greater than itself"),
        ({"laden_use": 0.2}, "needs an empty_use"),
        ({"fuel": "diesel"}, "has a fuel alone"),
    ],
)
def test_what_is_missing_or_contradictory_is_named(costs, message):
    with pytest.raises(InputError, match=message):
        out_and_back(1, **costs)


def mixed_fleet():
    own = {
        "lorry": {},
        "hvo": {"fuel": "hvo"},
        "electric": {"empty_use": 0.8, "laden_use": 1.1, "fuel": "electricity", "per_vehicle": 100},
        "old": {"curb_weight": 3000},
    }
    return Instance(
        depots=[[0, 0]],
        customers=[[50, 0]],
        demands=[1000],
        costs=Costs(vehicle_class="rigid-17t", grid=0.3, co2_price=5),
        vehicle_types=[VehicleType(id=name, capacity=4000, costs=own[name]) for name in own],
    )


def test_a_vehicles_own_figures_replace_the_instances_and_steer_the_search():
    instance = mixed_fleet()
    fuels = [vehicle.emissions.fuel for vehicle in instance.classes]
    assert fuels == ["diesel", "hvo", "electricity", None]
    result = hea.solve(instance, generations=1)
    assert result.routes[0].vehicle_type == "hvo"
    hea.write_solution(instance, result, "plan.json")
    stored = json.loads(Path("plan.json").read_text())
    assert stored["well_to_wheel_kg"] == result.co2_kg > stored["tank_to_wheel_kg"] > 0
    hea.write_instance(instance, "instance.json")
    assert json.loads(Path("instance.json").read_text())["format"] == 3
    assert hea.read_instance("instance.json").digest == instance.digest
    assert instance.digest != instance.replace(costs=instance.costs.updated({"grid": 1}, "")).digest


def test_the_illustrative_constants_in_use_are_named_by_vehicle():
    said = assumptions(mixed_fleet())
    assert "Emissions for 'hvo': a rigid-17t on hvo (UK DESNZ 2025)." in said
    assert "Illustrative defaults for 'electric': 0.9 a km (per_distance)." in said
    (old,) = [one for one in said if "'old'" in one]
    assert "fuel_rate" in old and "curb_weight" not in old and "co2_price" not in old


def read_vehicles(headings, cells):
    Path("stops.csv").write_text("id,type,x,y,demand\nD1,depot,0,0,\nC1,customer,50,0,1000\n")
    Path("vehicles.csv").write_text(f"id,capacity,{headings}\nVan,1000,{cells}\n")
    return hea.read_instance("stops.csv", vehicles="vehicles.csv")


@pytest.mark.parametrize(
    ("headings", "cells", "co2"),
    [
        ("Vehicle class,Fuel", "Large van,Petrol", 43.628),
        ("CO2 (g/km),CO2 laden (g/km)", "200,300", 25),
        ("Verbrauch (l/100 km),Verbrauch beladen (l/100 km)", "10,14", 12 * 3.18183),
        ("Consumption (kWh/100 km),Grid (g/kWh)", "25,400", 10),
        ("Fuel,Consumption (l/100 km)", "Diesel,10", 10 * 3.18183),
        ("Combustible,Consumo (km/l)", "Gasóleo,12.5", 8 * 3.18183),
        ("Consumption,Grid (g/kWh)", "2 mi/kWh,400", 40 / (2 * 1.609344)),
        ("Consumption,Fuel type,Grid", "5 kg/100 km,CNG,", 5 * 3.10624),
        ("Fuel (l/100 km),Empty weight (kg),Kraftstoff", "10,2000,Diesel", 12.5 * 2.68),
        ("Fuel (l/100 km),Empty weight (kg),Kraftstoff", "10,2000,Benzin", 12.5 * 2.6501),
        ("Vehicle class,Antrieb", "N1,Hybrid", 45.56),
    ],
)
def test_a_table_of_vehicles(headings, cells, co2):
    instance = read_vehicles(headings, cells)
    assert hea.evaluate(instance, [Route("D1", ("C1",), "Van")]).co2_kg == pytest.approx(co2)


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("Consumption (l/100 km),Fuel type", "25,electric", "is measured in kWh"),
        ("Consumption laden (l/100 km)", "25", "empty vehicle too"),
        ("Vehicle class", "larg van", "Did you mean 'large-van'"),
    ],
)
def test_a_column_of_emissions_that_cannot_be_read_gets_a_warning(headings, cells, message):
    notes = read_vehicles(headings, cells).notes
    assert any("is not used, since" in note and message in note for note in notes)


def test_a_consumption_needs_a_unit():
    with pytest.raises(InputError, match="needs a unit"):
        read_vehicles("Consumption", "25")


def test_a_fuel_without_a_consumption_gets_a_warning():
    assert "no consumption or class for 'Van'" in read_vehicles("Fuel", "electric").notes[-1]


def test_two_equal_deliveries_side_by_side_get_nearly_equal_shares():
    instance = Instance(
        depots=[[0, 0]], customers=[[50, 0], [51, 0]], demands=[100, 100], capacity=3000
    )
    shares = co2_shares(instance, legs_of(instance, Route("D1", ("C1", "C2"))))
    assert shares == pytest.approx([0, 21.92, 22.36, 0], abs=0.005)


def test_each_trip_is_a_round_of_its_own():
    van = VehicleType(id="van", capacity=100, reload=["D1"], costs={"empty_use": 1})
    instance = Instance(
        depots=[[0, 0]], customers=[[10, 0], [0, 30]], demands=[100, 1], vehicle_types=[van]
    )
    route = Route("D1", ("C1", "C2"), "van", ("C1", "D1", "C2"))
    assert co2_shares(instance, legs_of(instance, route)) == pytest.approx([0, 20, 0, 60, 0])


@given(
    st.sets(st.sampled_from(["shipments", "free-start", "open", "reloads", "pickups", "profiles"])),
    st.integers(0, 10**6),
)
def test_the_shares_add_up_to_the_routes_emissions(mix, seed):
    instance = rich_instance(mix, seed)
    for route in hea.solve(instance, generations=0).routes:
        legs = legs_of(instance, route)
        shares = co2_shares(instance, legs)
        assert shares.sum() == pytest.approx(legs.figures().co2_kg)
        assert (shares >= 0).all() and not np.any(shares[legs.stops < instance.depot_count])
