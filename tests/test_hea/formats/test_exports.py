"""Order exports and fleet lists as other programs write them, read without being edited."""

import csv
import datetime
import io
import math
import random
import re
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hea
from hea import InputError

HEAD = "id,type,lat,lon,demand"
ORDERS = """\
Order no,Customer,Street,Lat,Lon,Weight (kg),Status,Mobile
71,Mill,1 Weir Lane,50.1,8.5,100,open,+44 1632 960001
72,Mill,1 Weir Lane,50.1,8.5,50,open,
73.0,Farm,Top Road,50.2,8.3,,open,
74,Inn,Market,50.3,8.3,20,Cancelled,
"""


def read(text, **options):
    Path("stops.csv").write_text(text)
    return hea.read_instance("stops.csv", **{"capacity": 1000, "speed": 50} | options)


def with_column(heading, *cells):
    rows = [f"C{n},customer,50.{n + 1},8.5,10,{cell}" for n, cell in enumerate(cells)]
    return "\n".join([f"{HEAD},{heading}", "Yard,depot,50,8.4,,", *rows])


def fleet(headings, *rows, **options):
    Path("fleet.csv").write_text("\n".join([f"Vehicle,Capacity (kg),{headings}", *rows]))
    stops = with_column("service (min)", 5)
    return read(stops, vehicles="fleet.csv", capacity=None, **options)


def workbook(sheets, merged=None, **options):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(io.StringIO(text)):
            sheet.append(row)
    if merged:
        book.worksheets[0].merge_cells(merged)
    book.save("day.xlsx")
    return hea.read_instance("day.xlsx", **{"capacity": 1000, "speed": 50} | options)


def warnings(instance):
    return " ".join(note for note in instance.notes if note.startswith("Warning"))


def test_flags_complete_an_export():
    flags = {"depots": "50.0, 8.4", "depot_hours": "7-17", "demand": 5, "service": "10"}
    instance = read(ORDERS, skip={"status": "cancelled"}, **flags)
    assert instance.ids == ("Depot", "Mill", "Mill (72)", "Farm")
    assert instance.coordinates[0].tolist() == [8.4, 50] and instance.windows[0].tolist() == [7, 17]
    assert instance.demand.tolist() == [0, 100, 50, 5]
    assert instance.service_time == pytest.approx([0, 1 / 6, 1 / 6, 1 / 6])
    assert instance.remarks["Mill"] == "order 71, 1 Weir Lane, +44 1632 960001"
    by_number = read(ORDERS, columns={"id": "Order no"}, **flags)
    assert by_number.remarks["72"] == "Mill, 1 Weir Lane"
    assert instance.combine_orders and not warnings(instance)
    assert not read(ORDERS, combine_orders=False, **flags).combine_orders
    assert "'Cancelled' in row 5" in warnings(read(ORDERS, **flags))


@pytest.mark.parametrize(
    ("depots", "ids"),
    [(None, ("Lager", "A", "B")), ("b", ("B", "Lager", "A")), ("Base=-33.9,18.4", ("Base",))],
)
def test_a_depot_by_its_name_its_id_or_its_place(depots, ids):
    instance = read("Name,Lat,Lon\nLager,50,8\nA,50.1,8\nB,50.2,8", depots=depots, capacity=None)
    assert instance.ids[: len(ids)] == ids and instance.depot_count == 1
    assert "no column holds the demand" in warnings(instance)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (ORDERS, {"demand": 1}, "there is no depot. Give --depot"),
        (ORDERS, {"depots": "50,8"}, "F4.*is empty.*--demand"),
        (ORDERS, {"depots": "Mil"}, "no row has that id. Did you mean 'Mill'"),
        (ORDERS, {"depots": "95,8"}, "--depot is '95', outside"),
        (ORDERS, {"skip": {"State": "x"}}, "--skip names the heading 'State'"),
        (ORDERS + "Total,,,,,170", {"depots": "50,8"}, "totals row"),
        (ORDERS + ",,,,,170", {"depots": "50,8"}, "row 6.*totals row"),
        (ORDERS + "Total,,,200.7,33.6,170", {"depots": "50,8"}, "totals row"),
        (ORDERS + "Total,,,50.2,8.4,170", {"depots": "50,8"}, "totals row"),
        (ORDERS.replace("50.2,", ","), {"depots": "50,8"}, r"missing for 'Farm' \(row 4\)"),
        (
            ORDERS.replace("72,Mill,1 Weir Lane,50.1", "71,Mill,,51"),
            {"demand": 1},
            "repeats the id",
        ),
        ("Name,Address\nMill,1 Weir Lane", {}, "Addresses are not looked up"),
        (with_column("note", "").replace("depot", "magazyn"), {}, "--value 'depot=magazyn'"),
        ("Name;Typ;Lat;Lon;kg\nH;Depot;50.01;8.4;\nA;Kunde;50.1;8.5;1.200", {}, "could be 1200"),
    ],
)
def test_what_an_export_lacks_is_named(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_values_are_mapped_in_any_column_but_the_ids():
    text = with_column("window", "rano").replace("depot", "Magazyn").replace("Yard", "Magazyn")
    instance = read(text, values={"depot": "magazyn", "8-12": ["rano"]})
    assert (instance.ids[0], instance.windows[1].tolist()) == ("Magazyn", [8, 12])


@pytest.mark.parametrize("seed", range(5))
def test_an_order_keeps_its_id_whatever_happens_to_the_others(seed):
    rng = random.Random(seed)
    orders = [(f"N{n}", rng.randrange(4), n + 1) for n in range(10)]
    kept = rng.sample(orders, 4)

    def ids(rows, has_numbers, **options):
        lines = [
            f"{number},Shop {shop},50.{shop},8,{amount},{(number, shop, amount) in kept}"
            for number, shop, amount in rows
        ]
        heading = "Order no" if has_numbers else "Batch"
        text = "\n".join([f"{heading},Customer,lat,lon,demand,Keep", *lines])
        instance = read(text, depots="50,9", **options)
        return dict(zip(instance.demand, instance.ids, strict=True)).items()

    by_number = {"columns": {"id": "Order no"}}
    assert ids(kept, True, **by_number) < ids(orders, True, **by_number)
    assert ids(orders[5::-1], True) < ids(orders, True)
    assert ids(orders, False, skip={"Keep": "false"}) < ids(orders, False)
    assert ids(orders[:6], False) < ids(orders, False)


def test_neighbours_are_not_combined_and_copies_are_named():
    text = f"{HEAD}\nYard,depot,50,8,\nA,customer,51,8,1\nB,customer,51,8,1\n"
    assert not read(text).combine_orders
    assert "exact copies" in warnings(read(text.replace("B,", "A,")))


def test_other_tables_may_name_the_customers_of_orders():
    Path("km.csv").write_text(",Depot,Mill,Farm\nDepot,0,9,20\nMill,9,0,15\nFarm,20,15,0")
    sheets = {"Orders": ORDERS, "Hours": "Customer,Window\nMill,8-9\nInn,9-10"}
    flags = {"depots": "50,8.4", "demand": 1, "skip": {"Status": "cancelled"}}
    instance = workbook(sheets, matrix="km.csv", **flags)
    assert instance.windows[1:, 1].tolist() == [9, 9, math.inf]
    assert instance.matrix()[2].tolist() == [9, 0, 0, 15]


@pytest.mark.parametrize(
    ("heading", "cells", "warning"),
    [
        ("Service time", (2, 3, 2), "Are they minutes"),
        ("Unload Mins", (10, 15), "'Unload Mins' looks like a limit"),
        ("prize", (0, 9, 9), "prize is 0 for 'C0'"),
        ("prize", ("", 25, ""), "'C1' is the only customer with a prize"),
        ("Storniert", ("", "x"), "'x' in row 4.*--skip 'Storniert=x'"),
        ("until", ("no later than 9:00", "9.50"), "decimal hours: 9:30"),
        ("Note", ("Ring after 9:00", "Key next door"), "mentions a time in row 3"),
        ("window", ("22:00-02:00", "0:30-1:30"), "'C1' are on the morning before"),
    ],
)
def test_what_may_mean_something_else_gets_a_warning(heading, cells, warning):
    assert re.search(warning, warnings(read(with_column(heading, *cells))))


def test_a_note_is_printed_whatever_it_says():
    instance = read(with_column("Driver note", "closed 12:00-13:00", "Key next door"))
    assert instance.remarks == {"C0": "closed 12:00-13:00", "C1": "Key next door"}


@pytest.mark.parametrize(
    ("heading", "cell", "unit"),
    [
        ("Gross weight", 7.5, "tonnes"),
        ("Height", 260, "cm"),
        ("Max duration", 480, "minutes"),
        ("Range", 150000, "metres"),
    ],
)
def test_an_implausible_number_gets_a_warning_that_a_unit_settles(heading, cell, unit):
    assert re.search(f"C2.*Are they {unit}", warnings(fleet(heading, f"Van,900,{cell}")))
    assert not warnings(fleet(f"{heading} ({unit})", f"Van,900,{cell}"))


def test_units_that_a_heading_does_not_give():
    text = "id,type,lat,lon,weight\nYard,depot,50,8.4,\nA,customer,50.1,8.5,0.6"
    assert "Are they tonnes" in warnings(read(text))
    titled = read(f"Orders, weights in tonnes\n{text}")
    assert titled.costs.unit_weight == 1000 and "holds 1,000 t" in warnings(titled)
    assert read(f"Tour of the 7.5 t truck\n{text}").costs.unit_weight == 1
    assert "look like degrees" in warnings(read(text.replace("lat,lon", "y,x")))


@pytest.mark.parametrize("sizes", ["Länge (cm);Breite (cm)", "Länge;Breite"])
def test_a_parcel_is_no_place(sizes):
    instance = read(f"Name;Typ;X;Y;kg;{sizes}\nHof;Lager;0;0;;0;0\nA;Kunde;3;4;2;120;80")
    assert instance.matrix()[0, 1] == 5


@pytest.mark.parametrize(
    ("cell", "window"),
    [
        ("8.30-12.15", [8.5, 12.25]),
        ("8.5-12.25", [8.5, 12.25]),
        ("22:00-02:00", [22, 26]),
        ("not before 10:00", [10, math.inf]),
        ("nicht vor 9 Uhr", [9, math.inf]),
        ("no later than 12:00", [0, 12]),
        ("antes de las 12", [0, 12]),
        ("0800-1230", [8, 12.5]),
        ("between 8 and 12", [8, 12]),
    ],
)
def test_windows(cell, window):
    assert read(with_column("window", cell)).windows[1].tolist() == window


def test_a_merged_amount_is_a_question():
    sheets = {"Stops": with_column("window", "8-9", "")}
    assert workbook(sheets, merged="F3:F4").windows[2].tolist() == [8, 9]
    with pytest.raises(InputError, match=r"E4.*for each row, or for all together"):
        workbook(sheets, merged="E3:E4")


def test_the_size_of_a_vehicle():
    headings = "Height,Width (cm),Length,GVW (t)"
    [kind] = fleet(headings, "Truck,900,3.2,250,20 ft,7.5").vehicle_types
    assert (kind.height, kind.width, kind.length, kind.gross_weight) == (3.2, 2.5, 6.096, 7500)


@pytest.mark.parametrize(
    ("headings", "cells", "costs"),
    [
        ("Fixed cost,Cost per km", "€60,0.40 €", {"per_vehicle": 60, "per_distance": 0.4}),
        ("Cost per mile", "EUR 1.609344", {"per_distance": 1}),
        ("Hourly rate (EUR)", "22", {"per_time": 22}),
        ("Cost per day,Driver cost per day", "60,180", {"per_vehicle": 240}),
        ("Wage per hour,Day rate", "$22.00,£90", {"per_time": 22, "per_vehicle": 90}),
        ("Wage", "180 EUR/day", {"per_vehicle": 180}),
    ],
)
def test_money(headings, cells, costs):
    assert fleet(headings, f"Van,900,{cells}").vehicle_types[0].costs == pytest.approx(costs)


def test_what_a_fleet_list_leaves_open_is_said():
    said = warnings(fleet("Fixed cost,Consumption (kWh/100 km)", "E,900,,25", "Old,900,60,"))
    assert "no fixed cost for 'E'" in said and "no consumption or class for 'Old'" in said
    assert "electricity of 'E' is assumed" in said
    assert "in cents" in warnings(fleet("Fixed cost,Cost per km", "Van,900,60,40"))
    own = fleet("Consumption (kWh/100 km)", "E,900,25", costs={"grid": 0.1})
    assert not warnings(own) and own.classes[0].costs.co2_kg(100, 0) == pytest.approx(2.5)


def test_rows_of_vehicles_with_one_name_or_none():
    types = fleet("Count", "Van,900,1", "Van,800,1", "Van 1,700,1", ",500,1").vehicle_types
    assert [kind.id for kind in types] == ["Van 2", "Van 3", "Van 1", "vehicle 4"]
    with pytest.raises(InputError, match=r"row 4.*totals row"):
        fleet("Count", "Van,1200,2", "Truck,3000,1", ",4200,3")
    assert "'All' may be a totals row" in warnings(
        fleet("Count", "Van,1200,2", "Truck,3000,1", "All,4200,3")
    )


def test_a_sheet_of_settings_yields_to_flags():
    rows = "Setting,Value\nTraffic,130%\nMargin (min),10\nEarly start,yes\nTrafik,2"
    sheets = {"Stops": with_column("window", "8-12"), "Settings": rows}
    instance = workbook(sheets)
    assert (instance.traffic, instance.margin, instance.early_start) == (
        1.3,
        pytest.approx(1 / 6),
        True,
    )
    assert "'Trafik' is no setting" in warnings(instance)
    flagged = workbook(sheets, traffic=1, margin=0, early_start=False)
    assert (flagged.traffic, flagged.margin, flagged.early_start) == (1, 0, False)
    with pytest.raises(InputError, match=r"B1.*Give the factor"):
        workbook(sheets | {"Settings": "traffic,30%"})


@pytest.mark.parametrize("margin", ["15 min", "15min", "0:15", "0.25 h", "15", 15])
def test_a_margin_is_a_duration(margin):
    assert read(with_column("window", "8:00-12:00"), margin=margin).margin == pytest.approx(0.25)


def test_and_separates_whole_windows():
    instance = read(with_column("window", "8-12 und 14-18"))
    assert instance.all_windows[1].tolist() == [[8, 12], [14, 18]]


def test_a_limit_may_be_as_high_as_the_planner_likes():
    instance = fleet("Max duration,Range,Count", "Van,900,120:00,99999,1")
    [kind] = instance.vehicle_types
    assert (kind.max_duration, kind.max_distance) == (120, 99999)
    assert "1 kind of vehicle." in " ".join(instance.notes)


def test_an_empty_weight_in_tonnes_is_a_question():
    with pytest.raises(InputError, match=r"C2.*Are they tonnes"):
        fleet("Empty weight", "Van,900,2.2")


def test_sizes_that_cannot_be_read_are_left_out_unless_they_are_asked_for():
    headings, row = "Length,Height,Width,GVW", "Van,900,3300,H2,1.9,3.5"
    instance = fleet(headings, row)
    [kind] = instance.vehicle_types
    assert (kind.length, kind.height, kind.width, kind.gross_weight) == (None, None, 1.9, None)
    assert warnings(instance).count("is not used, since") == 3 and "mm" in warnings(instance)
    for options in ({"columns": {"height": "Height"}}, {"roads": "region.osm.pbf"}):
        with pytest.raises(InputError, match="'H2'"):
            fleet(headings, row, **options)


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Setup", "yes"),
        ("Parking time", "15"),
        ("Price", "9.99"),
        ("Fixed vehicle", "no"),
        ("Shipment to", "Back door"),
        ("Order no,Auftragsnummer", "2,4"),
    ],
)
def test_a_column_about_something_else_is_left_out(headings, cells):
    instance = read(with_column(headings, cells))
    assert instance.digest == read(with_column("Colour", "red")).digest
    assert f"{headings.split(',')[0]!r} is not used" in warnings(instance)


def test_leaving_a_column_out_hides_no_other_fault():
    with pytest.raises(InputError, match=r"'yes'.*Without that column.*'ten'"):
        read(with_column("Setup", "yes") + "\nZ,customer,50,9,ten")


def test_a_sheet_about_something_else_refuses_nothing():
    crm = "Customer,Setup,Priority\nC0,done,2\nFormer,open,1"
    instance = workbook({"Stops": with_column("Colour", "red"), "CRM": crm})
    assert instance.priorities.tolist() == [0, 2]
    assert "'Setup' is not used" in warnings(instance) and "name no stop" in warnings(instance)


@pytest.mark.parametrize("cell", [datetime.time(5), datetime.timedelta(hours=5), "05:00:00"])
def test_minutes_that_excel_took_for_hours_are_a_question(cell):
    def with_service(heading, cell):
        stops = {"id": ["Depot", "A"], "lat": [50, 50.1], "lon": [8, 8], "demand": [0, 1]}
        return hea.read_instance(stops | {heading: ["", cell]}, capacity=9, speed=50)

    with pytest.raises(InputError, match="would be 5 hours"):
        with_service("service", cell)
    assert "would be 5 hours" in warnings(with_service("service (min)", cell))
    assert not warnings(with_service("service (h)", cell))
    assert not warnings(with_service("service", datetime.time(0, 0, 10)))


@pytest.mark.parametrize(
    ("title", "kg", "hours"),
    [
        ("Driving times in minutes", 1, 0.5),
        ("Report (LB)", 1, 0.5),
        ("Truck limit in tonnes", 1, 0.5),
        ("All weights are in tonnes. Shift in hours. Service times (min)", 1000, 0.5 / 60),
    ],
)
def test_a_unit_in_a_title_counts_only_for_what_it_follows(title, kg, hours):
    instance = read(f"{title}\n{with_column('service', 0.5)}")
    assert (instance.costs.unit_weight, instance.service_time[1]) == (kg, pytest.approx(hours))


@pytest.mark.parametrize(("headings", "cells"), [("", ""), (",weight,returns", ",5,0")])
def test_the_amount_of_a_pickup_is_collected(headings, cells):
    rows = f"Customer,Type,lat,lon{headings}\nA,pickup,50.1,8{cells}\nB,delivery,50.2,8{cells}"
    instance = read(rows, depots="50,8", demand=5)
    assert (instance.demand.tolist(), instance.pickups[:, 0].tolist()) == ([0, 0, 5], [0, 5, 0])


@pytest.mark.parametrize(("first", "role"), [("Depot,50,8,", "customers"), ("A,50,8,1", "depots")])
def test_a_name_that_only_mentions_a_depot_yields_to_a_plain_one(first, role):
    instance = read(f"Customer,lat,lon,weight\n{first}\nSports Hub,50.1,8,0\nB,50.2,8,9")
    assert instance.depot_count == 1 and (instance.ids[0] == "Depot") == (role == "customers")
    assert f"'Sports Hub'. They are taken for {role}" in warnings(instance)


@pytest.mark.parametrize("name", ["Total général", "Suma", "Summe Tour 1", "Insgesamt"])
def test_a_named_total_is_refused(name):
    with pytest.raises(InputError, match=r"row 4.*totals row"):
        fleet("Speed", "Van,1000,50", "Truck,3000,50", f"{name},4000,50")
    with pytest.raises(InputError, match=r"row 4.*totals row"):
        read(f"Name,lat,lon,kg\nA,50.1,8,7\nB,50.2,8,2\n{name},50.15,8,9", depots="50,8")
    assert "may be a totals row" in warnings(fleet("Speed", "Van,1000,50", f"{name},1000,50"))


def test_a_firm_may_be_called_total():
    assert not warnings(fleet("Fuel card", "Van,1000,Total"))
    instance = read("Name,lat,lon,kg\nDepot,50,8,\nA,50.1,8,7\nTotal,50.2,8,7")
    assert instance.ids[2] == "Total" and not warnings(instance)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("Status", one) for one in ("Storno Kunde", "Commande annulée", "CANCELLED_BY_USER")),
        *(("Status", one) for one in ("Vervallen", "Pedido anulado", "Cancellation")),
        ("Cancelled at", "2031-05-06"),
    ],
)
def test_a_cancellation_is_named_with_a_flag_that_works(heading, cell):
    text = with_column(heading, "", cell)
    assert f"--skip '{heading}={cell}'" in warnings(read(text))
    assert read(text, skip={heading: cell}).ids == ("Yard", "C0")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Status", "not cancelled"),
        ("Town", "Stornoway"),
        ("Cancellation fee", "20"),
        ("Order date", "2031-05-06"),
        ("Service level", "Standard"),
        ("Address", "Haus 7 Am Bach"),
    ],
)
def test_an_ordinary_column_gets_no_warning(heading, cell):
    assert not warnings(read(with_column(heading, cell)))


def test_a_dot_that_may_stand_between_thousands_gets_a_warning():
    text = f"{HEAD}\nYard,depot,50.0,8.4,\nA,customer,50.1,8.5,1.200\nB,customer,50.2,8.5,850"
    assert "If it is 1200, give --decimal ','" in warnings(read(text))
    settled = read(text, decimal=",", capacity=2000)
    assert settled.demand[1] == 1200 and not warnings(settled)
    assert not warnings(read(text.replace("850", "8.5")))


@pytest.mark.parametrize(
    ("heading", "rows", "warning"),
    [
        ("Price", ["Van,900,42000"], "the cost of a km"),
        ("Number", ["Van,900,101"], "the number of vehicles"),
        ("CO2 (g/km)", ["Van,900,0.21"], "grams and kg"),
    ],
)
def test_a_figure_that_does_not_fit_its_heading_gets_a_warning(heading, rows, warning):
    assert warning in warnings(fleet(heading, *rows))


def test_a_clear_heading_is_believed():
    assert not warnings(fleet("Cost per km,Count,CO2 (g/km)", "Van,900,120,101,210"))


def test_loads_that_may_be_something_else_get_a_warning():
    Path("mixed.csv").write_text("Vehicle,Payload\nVan,1200\nTruck,7.5")
    assert "in tonnes" in warnings(read(with_column("note", ""), vehicles="mixed.csv"))
    money = read("Name,lat,lon,Amount,Currency\nA,50.1,8,150,EUR", depots="50,8")
    assert "'Amount' is 150, which is taken for the load" in warnings(money)
    items = "Order no,Customer,lat,lon,weight,Item\n1,Shop 12,50.1,8,90,x\n1,Shop 12,50.1,8,90,y"
    instance = read(items, depots="50,8")
    assert "repeat an order's number and its amount" in warnings(instance)
    assert instance.remarks["Shop 12"] == "order 1"


def test_orders_in_one_sheet_and_the_customers_in_another():
    orders = "Order no,Customer,Weight,Status\n2,A,20,\n1,A,10,late\n3,B,30,cancelled"
    sheets = {"Orders": orders, "Customers": "Customer,Lat,Lon\nA,50.1,8\nB,50.2,8\nC,50.3,8"}

    def demands(**options):
        instance = workbook(sheets, depots="50,8", **options)
        assert "no order in sheet 'Orders': 'C'." in warnings(instance)
        return dict(zip(instance.ids[1:], instance.demand[1:], strict=True))

    assert demands() == {"A": 10, "A (2)": 20, "B": 30}
    assert demands(demand=1, skip={"Status": ["cancelled", "late"]}) == {"A (2)": 20, "C": 1}
    sheets["Orders"] = orders.replace("B,30", "B,")
    with pytest.raises(InputError, match=r"C4.*is empty"):
        demands()


def test_a_row_that_is_skipped_in_a_further_sheet_takes_its_stop_out():
    hours = "id,window,Status\nC0,8-12,ok\nC1,8-12,cancelled"
    sheets = {"Stops": with_column("note", "", ""), "Hours": hours}
    assert "--skip 'Status=cancelled'" in warnings(workbook(sheets))
    assert workbook(sheets, skip={"Status": "cancelled"}).ids == ("Yard", "C0")


@settings(max_examples=150)
@given(
    st.sampled_from(["depots", "depot_hours", "service", "margin"]),
    st.lists(st.sampled_from([*"0159-,.:;= hN°", "min", "day 2", "inf", "e9", "€"]), max_size=7),
)
def test_any_text_in_a_flag_is_read_or_refused(flag, parts):
    with suppress(InputError):
        instance = read(ORDERS, **{"depots": "50,8", "demand": 1, flag: "".join(parts)})
        assert instance.customer_count == 4


def test_a_skip_that_matches_nothing_is_named_unless_it_is_for_cancellations():
    flags = {"depots": "50,8.4", "demand": 1}
    skip = {"Status": ["cancelled", "storniert"], "Customer": ["Farm", "Mil"]}
    assert re.findall("--skip '(.*?)' matches no", warnings(read(ORDERS, skip=skip, **flags))) == [
        "Customer=Mil"
    ]


@pytest.mark.parametrize("cell", ["#N/A", "NULL", "-"])
def test_a_stop_whose_address_was_not_found_is_named(cell):
    with pytest.raises(InputError, match="coordinates are missing for 'Mill'"):
        read(f"{HEAD}\nYard,depot,50,8.4,\nMill,customer,{cell},{cell},10")


@pytest.mark.parametrize("heading", ["Fracht_t", "Fracht_t (optional)"])
def test_a_named_column_keeps_the_unit_in_its_heading(heading):
    text = f"id,type,lat,lon,{heading}\nYard,depot,50,8.4,\nMill,customer,50.1,8.5,2"
    assert read(text, columns={"demand": heading}, capacity=5).units.load == ("t",)


def test_a_vehicle_that_is_not_available_is_unused_or_named():
    kinds = fleet("Available", "Van,900,yes", "Old,900,no").vehicle_types
    assert [kind.count for kind in kinds] == [1, 0]
    assert "--skip 'Active=no'" in warnings(fleet("Active", "Van,900,yes", "Old,900,no"))
    assert "--skip 'Status=in repair'" in warnings(fleet("Status", "Van,900,", "Old,900,in repair"))


def test_a_range_in_metres_gets_a_warning_even_without_a_speed():
    Path("fleet.csv").write_text("Vehicle,Capacity,Range\nVan,900,250000")
    instance = read(with_column("Note", ""), vehicles="fleet.csv", capacity=None, speed=None)
    assert "would be 250000 km" in warnings(instance)


def test_two_equal_rows_of_vehicles_are_no_total():
    assert not warnings(fleet("Count", "North van,700,2", "South van,700,2"))
