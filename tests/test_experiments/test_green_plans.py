"""Charging and speeds, from the files that users give to the plans that they get."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest
from support import samples

import experiments
import hea
from hea import InputError


def written(name, text):
    Path(name).write_text(text)
    return name


def electric_day(stops=samples.ELECTRIC_DAY, vehicles=samples.ELECTRIC_VEHICLES):
    return hea.read_instance(written("day.csv", stops), vehicles=written("fleet.csv", vehicles))


def test_schneiders_format_asks_for_the_fewest_vehicles_and_partial_charges():
    instance = hea.read_instance(written("c.txt", samples.SCHNEIDER))
    result = hea.solve(instance, generations=5)
    hea.write_solution(instance, result, "plan.json")
    (route,) = json.loads(Path("plan.json").read_text())["routes"]
    assert route["stops"] == ["C1", "S1", "C2"]
    assert route["charged"] == pytest.approx([0, 0, 140 - 85, 0, 0])
    assert (result.cost, result.evaluation.duration) == pytest.approx((140, 140 + 20 + 2 * 55))


def test_prplibs_format_has_the_published_cost_and_speeds():
    instance = hea.read_instance(written("uk.txt", samples.PRPLIB))
    result = hea.solve(instance, generations=5)
    hea.write_solution(instance, result, "plan.json")
    (route,) = json.loads(Path("plan.json").read_text())["routes"]
    # It hurries to the first window, has time to spare for the second, and then cruises.
    assert route["speeds"] == pytest.approx([3.6 * 40000 / 1700, 55.19, 75.50], abs=0.01)
    legs = zip((40000, 50000, 30000), (1000, 300, 0), route["speeds"], strict=True)
    litres = sum(
        metres
        * (1.01763908e-3 * 3.6 / v + 8.40323178e-9 * (6350 + kg) + 1.41223439e-7 * (v / 3.6) ** 2)
        for metres, kg, v in legs
    )
    hours = (9000 + 600) / 3600 + 30 / route["speeds"][-1]
    assert result.cost == pytest.approx(1.4 * litres + 8 * hours)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            samples.SCHNEIDER.split("r fuel")[0],
            "consumption rate r is missing. Is the file cut off",
        ),
        (samples.SCHNEIDER.replace(" f ", " x "), "line 3.*type must be d, f or c"),
        (samples.SCHNEIDER.replace("/2.0/", "/0/"), "line 11: the inverse refueling rate g is 0"),
        (samples.PRPLIB.split("2\tNew")[0], "Is the file cut off"),
        (samples.PRPLIB.replace("20\t90", "90\t20"), "line 5.*least and the greatest speed"),
    ],
)
def test_a_damaged_benchmark_file_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        hea.read_instance(written("bad.txt", text))


def test_tables_give_stations_batteries_and_speeds():
    instance = electric_day()
    van, lorry = instance.vehicle_types
    assert instance.ids == ("Yard", "Services", "Mill", "Farm")
    assert (van.battery, van.reserve, van.costs["fuel_price"]) == (30, 0.1, 0.25)
    assert (lorry.min_speed, lorry.speed, lorry.costs["fuel_price"]) == (40, 90, 1.5)
    assert lorry.fuel_curve == ((30, 1.15), (55, 1), (90, 1.25))
    figures = hea.solve(instance, generations=5).evaluation
    assert figures.charged == pytest.approx({"Services": 140 * 0.3 - 27})
    assert figures.fuel_cost == pytest.approx(27 * 0.25 + 15 * 0.6)


def test_columns_that_only_look_like_charging_are_not_used():
    stops = "id,type,x,y,demand,power (kW)\nYard,depot,0,0,,\nMill,customer,0,3,1,7\n"
    instance = electric_day(stops, "vehicle,capacity,battery (kWh)\nVan,9,1\n")
    assert "charging" not in instance.features
    assert "'battery (kWh)' is not used, since the row has no consumption" in " ".join(
        instance.notes
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("50,0.6", ",", "row 4: the station 'Services' has no power"),
        ("200,,", "200,7,", "cell F5.*is for a station or a depot"),
    ],
)
def test_a_doubtful_cell_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        electric_day(
            *(text.replace(old, new) for text in (samples.ELECTRIC_DAY, samples.ELECTRIC_VEHICLES))
        )


def test_a_reserve_under_one_percent_gets_a_warning():
    instance = electric_day(vehicles=samples.ELECTRIC_VEHICLES.replace("UK,30,10", "UK,30,0.1"))
    assert any("is not used" in note and "under one percent" in note for note in instance.notes)


def test_a_workbook_has_a_sheet_of_stations_percentages_and_miles():
    book = openpyxl.Workbook()
    book.remove(book.active)
    vehicles = [
        ["vehicle", "capacity", "speed (mph)", "consumption", "grid", "battery", "reserve (%)"],
        ["Van", 900, 40, "30 kWh/100 km", "UK", 30, 0.1, "20: 1.1; 35: 1; 56: 1.3"],
    ]
    vehicles[0].append("fuel curve (mph)")
    stops = [["id", "type", "x", "y", "demand", "price"], ["Yard", "depot", 0, 0]]
    stops.append(["Mill", "customer", 0, 30, 100, 12.5])
    stations = [["name", "x", "y", "power", "price"], ["Services", 40, 30, 50, 0.6]]
    for title, rows in {"Stops": stops, "Stations": stations, "Vehicles": vehicles}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    sheet["G2"].number_format = "0%"
    book.save("day.xlsx")
    instance = hea.read_instance("day.xlsx")
    (van,) = instance.vehicle_types
    assert (instance.depot_power.tolist(), instance.depot_price[1]) == ([0, 50], 0.6)
    assert (van.reserve, van.fuel_curve[0][0]) == pytest.approx((0.1, 20 * 1.609344))
    assert "the charge with which it leaves costs nothing" in " ".join(instance.notes)


def test_an_instance_is_written_with_its_stations():
    instance = hea.generate(
        2, 9, features=["travel-times", "types", "classes", "speeds", "charging"]
    )
    hea.write_instance(instance, "day.json")
    assert len(json.loads(Path("day.json").read_text())["stations"]) == 6
    assert hea.read_instance("day.json").digest == instance.digest


@pytest.mark.parametrize("customer", [(0, 30), (45, 45)])  # the second needs a first and last stop
def test_every_output_shows_the_charging_and_is_read_back(customer):
    stops = samples.ELECTRIC_DAY.replace("0,30,100,,,,9:00", "{},{},100,,,,".format(*customer))
    instance = electric_day(
        stops.replace("40,0,200", "40,0,200" if customer[0] == 0 else "60,55,200")
    )
    result = hea.solve(instance, generations=5)
    for suffix in ("json", "sol", "csv", "xlsx", "html", "png"):
        experiments.write_plan(instance, result, f"plan.{suffix}")
        if suffix not in ("html", "png"):
            assert hea.read_solution(f"plan.{suffix}", instance) == result.routes
    rows = list(csv.DictReader(Path("plan.csv").read_text("utf-8-sig").splitlines()))
    bought = sum(float(row["charged_kwh"]) for row in rows if row["type"] == "charge")
    assert bought == pytest.approx(result.evaluation.charged["Services"])
    assert min(float(row["charge_on_arrival_kwh"]) for row in rows) == pytest.approx(3)
    assert sum(float(row["co2_share_kg"]) for row in rows) == pytest.approx(result.co2_kg)
    page = Path("plan.html").read_text()
    assert 'class="battery"' in page and " kWh, to " in page
