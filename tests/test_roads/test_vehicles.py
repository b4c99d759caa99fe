"""The side of the road, and the size and weight of vehicles, on real engines."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import roads

import experiments
import hea
from hea.model.vehicles.costs import Costs
from hea.model.vehicles.emission_factors import VEHICLE_CLASSES
from hea.roads import driving_side, profiles

#: The direct road from the yard to the shop is 3 km long, and the way round its middle part 7 km.
DIRECT, ROUND = 3.0, 7.0
KM = 1 / 111.2


@pytest.fixture(autouse=True)
def _engine():
    roads.need_package("valhalla")


def write_map(**restriction):
    def way(*corners, **tags):
        return [(10 + KM * x, KM * y) for x, y in corners], tags

    roads.write_ways(
        "grid.osm",
        way((-1, 0), (1, 0)),
        way((1, 0), (2, 0), **restriction),
        way((2, 0), (4, 0)),
        way((1, 0), (1, 2), (2, 2), (2, 0)),
    )


def read(*vehicles, source="grid.osm", shop=3, profile="truck", **document):
    document |= {
        "format": 3,
        "depots": [{"id": "Yard", "lon": 10, "lat": 0}],
        "customers": [{"id": "Shop", "lon": 10 + shop * KM, "lat": 0, "demand": 1}],
        "vehicle_types": [{"id": f"V{n}", "capacity": 1} | one for n, one in enumerate(vehicles)],
    }
    Path("day.json").write_text(json.dumps(document))
    return hea.read_instance("day.json", roads=source, roads_profile=profile)


def km_by_vehicle(instance):
    return [
        round(
            (instance.profiles[one.profile]["distances"] if one.profile else instance.distances)[
                0, 1
            ]
        )
        for one in instance.vehicle_types
    ]


@pytest.mark.parametrize(
    ("tag", "limit", "field", "passes", "fails"),
    [
        ("maxheight", 3.5, "height", 3.4, 3.6),
        ("maxwidth", 2.2, "width", 2.1, 2.3),
        ("maxlength", 9, "length", 8, 10),
        ("maxweight", 7.5, "gross_weight", 7_500, 7_600),
        ("maxaxleload", 4, "gross_weight", 3_500, 12_000),
    ],
)
def test_each_vehicle_keeps_to_the_roads_that_it_fits(tag, limit, field, passes, fails):
    write_map(**{tag: limit})
    instance = read({field: passes}, {field: fails}, {field: 0.9 * passes})
    assert km_by_vehicle(instance) == [DIRECT, ROUND, DIRECT]
    assert [one.profile for one in instance.vehicle_types] == [None, "truck 2", None]
    hea.write_instance(instance, "stored.json")
    again = hea.read_instance("stored.json", roads="grid.osm", roads_profile="truck")
    assert km_by_vehicle(again) == [DIRECT, ROUND, DIRECT]


def test_a_weight_follows_from_other_figures_and_is_stated():
    write_map(maxweight=7.5)
    instance = read(
        {"capacity": 1200, "costs": {"curb_weight": 2200}},
        {"capacity": 1200, "costs": {"curb_weight": 7000}},
        {"costs": {"vehicle_class": "rigid-7.5t"}},
        {"costs": {"vehicle_class": "rigid-17t"}},
        {"capacity": 3000},
        {"capacity": 9000},
        {"capacity": 12},
    )
    assert km_by_vehicle(instance) == [DIRECT, ROUND] * 3 + [ROUND]
    notes = "\n".join(instance.notes)
    assert "'V0', the roads are those of 'truck' at 3.5 t, 2.7 m high" in notes
    assert "estimated from the curb weight and capacity" in notes
    assert "Warning: for 'V6', the roads are those of 'truck' at 18 t" in notes


def test_routes_are_drawn_along_their_own_vehicles_roads():
    write_map(maxheight=3)
    for counts, km in (((1, 0), DIRECT), ((0, 1), ROUND)):
        instance = read({"height": 2.5, "count": counts[0]}, {"height": 4, "count": counts[1]})
        routes = (hea.Route("Yard", ("Shop",), vehicle_type=f"V{counts[1]}"),)
        result = hea.Result(routes, hea.evaluate(instance, routes))
        experiments.write_plan(instance, result, "plan.geojson")
        line = json.loads(Path("plan.geojson").read_text())["features"][0]["geometry"]
        drawn = abs(np.diff(line["coordinates"], axis=0)).sum() / KM
        assert drawn == pytest.approx(2 * km, rel=0.02)


def test_a_stop_that_only_some_vehicles_reach_is_named():
    roads.write_ways(
        "grid.osm",
        *(([(10 + KM * x, 0), (10 + KM * (x + 0.05), 0)], {}) for x in np.arange(-4, 1, 0.05)),
        ([(10 + KM, 0), (10 + 2 * KM, 0)], {"maxheight": 3}),
        *(([(10 + KM * x, 0), (10 + KM * (x + 0.05), 0)], {}) for x in np.arange(2, 7, 0.05)),
    )
    notes = " ".join(read({"height": 4}, {"height": 2.5}).notes)
    assert "no road leads for 'V0' from a depot and back to 'Shop'" in notes
    with pytest.raises(hea.InputError, match=r"'Shop'.*size and weight"):
        read({"height": 4})


def test_a_van_keeps_to_its_stated_height_and_osrm_says_that_it_cannot():
    write_map(maxheight=2.5)
    instance = read({"height": 2.8}, {}, {"gross_weight": 12_000}, profile="auto")
    assert km_by_vehicle(instance) == [ROUND, DIRECT, DIRECT]
    assert "Warning: for 'V2', the roads are those of a car" in " ".join(instance.notes)
    with roads.osrm_server("grid.osm", 100) as server:
        notes = read({"height": 2.8}, source=server.url, profile="auto").notes
    assert "the size and weight are not used, as OSRM takes none" in " ".join(notes)
    assert read({"height": 2.8}, source=server.url, profile="auto").notes == notes


@pytest.mark.parametrize("size", [{"height": 350}, {"gross_weight": 7.5}])
def test_a_size_in_another_unit_is_refused(size):
    with pytest.raises(hea.InputError, match=r"'V0' has a .* Give it in (metres|kg)"):
        read(size)


@given(st.floats(300, 60_000), st.floats(0, 5_000), st.none() | st.floats(500, 20_000))
def test_an_estimated_lorry_carries_its_load_and_grows_with_it(payload, more, curb_weight):
    costs = Costs(curb_weight=curb_weight) if curb_weight else Costs()
    small, large = (
        profiles.completed(profiles.Profile("truck"), profiles.estimated_weight(costs, x, True)[0])
        for x in (payload, payload + more)
    )
    assert small.gross_weight >= payload + (curb_weight or 1000)
    assert all(small.sizes[name] <= size for name, size in large.sizes.items())


def test_only_the_classes_of_vans_weigh_as_vans():
    for name in VEHICLE_CLASSES:
        weight, _ = profiles.estimated_weight(Costs(vehicle_class=name), 1, False)
        assert (weight <= 3500) == name.endswith("van")


def test_the_side_on_both_sides_of_borders():
    left = {
        "Dover": (1.31, 51.13),
        "Hong Kong": (114.13, 22.50),
        "Nong Khai": (102.74, 17.87),
        "Nakhon Phanom": (104.77, 17.40),
        "Valletta": (14.51, 35.90),
        "Georgetown": (-58.15, 6.80),
        "Perth": (115.86, -31.95),
        "Peshawar": (71.58, 34.01),
    }
    right = {
        "Calais": (1.86, 50.95),
        "Shenzhen": (114.06, 22.55),
        "Vientiane": (102.61, 17.97),
        "Hanoi": (105.85, 21.03),
        "Dong Hoi": (106.60, 17.47),
        "Gibraltar": (-5.35, 36.14),
        "Kigali": (30.06, -1.95),
    }
    for side, places in (("left", left), ("right", right)):
        assert driving_side.count_sides(np.array([*places.values()])) == {side: len(places)}
    import tzfpy

    zones = driving_side._LEFT_HAND_ZONES.items()
    names = {f"{region}/{city}" for region, cities in zones for city in cities.split()}
    assert names <= set(tzfpy.timezonenames())


@pytest.mark.parametrize(
    ("centre", "override", "side"),
    [
        ((2.35, 48.85), None, "right"),
        ((-1.5, 52.4), None, "left"),
        ((2.35, 48.85), "left", "left"),
    ],
)
def test_a_turn_across_the_oncoming_traffic_takes_longer(centre, override, side, tmp_path):
    x, y = centre
    arms = {"Yard": (0, -1), "West": (-1, 0), "East": (1, 0), "North": (0, 1)}
    roads.write_ways(
        "cross.osm", *(([centre, (x + a / 100, y + b / 100)], {}) for a, b in arms.values())
    )
    stops = roads.write_stops({n: (x + a / 200, y + b / 200) for n, (a, b) in arms.items()})
    if override:  # the other side's network and answers must not be taken for this one's
        hea.read_instance(stops, capacity=9, roads="cross.osm")
    instance = hea.read_instance(stops, capacity=9, roads="cross.osm", driving_side=override)
    left_turn, right_turn = instance.durations[0, 1:3]
    assert left_turn > right_turn if side == "right" else right_turn > left_turn
    assert any(f"on the {side}, as" in note for note in instance.notes)


def test_a_network_of_the_first_cache_format_is_replaced(tmp_path):
    write_map()
    read({})
    (built,) = (tmp_path / "cache").glob("*/*")
    (tmp_path / "cache/roads-1").mkdir()
    old, heard = built.rename(tmp_path / "cache/roads-1" / built.name), []
    hea.read_instance("day.json", roads="grid.osm", progress=heard.append)
    assert "Building the road network" in heard[0] and not old.exists()
