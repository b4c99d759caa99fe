"""The workbook that `hea template` writes: a small day to overwrite, with comments."""

from __future__ import annotations

import datetime
import io
from typing import Any

from hea.model.vehicles.emission_factors import FUELS, VEHICLE_CLASSES


def _at(hour: int) -> datetime.time:
    return datetime.time(hour)


#: By sheet and heading: what the column means, and its cells.
_SHEETS: dict[str, dict[str, tuple[str, list[Any]]]] = {
    "Stops": {
        "id": (
            "Required. Any name, different for each stop.",
            ["Yard", "Bakery", "Pharmacy", "Kiosk"],
        ),
        "type": (
            "Required. depot, customer, or station for a place to charge.",
            ["depot", "customer", "customer", "customer"],
        ),
        "address": (
            "Printed for the driver. It is not looked up.",
            [None, "Back door", None, None],
        ),
        "phone": ("For the driver.", [None] * 4),
        "lat": ("Required. Latitude in degrees.", [50.0, 50.04, 49.97, 50.02]),
        "lon": ("Required. Longitude in degrees.", [8.4, 8.46, 8.45, 8.33]),
        "demand (kg)": (
            "What is brought from the depot. For a second limit, add a column such as 'demand "
            "(pallets)' here, and 'capacity (pallets)' for the vehicles.",
            [None, 120, 40, 60],
        ),
        "pickup (kg)": ("What is taken back to the depot.", [None, 30, None, None]),
        "deliver to": (
            "For a shipment: the id of the stop that gets this pickup, in place of the depot.",
            [None] * 4,
        ),
        "service (min)": (
            "How long the stop takes. For a depot: how long it takes to load a trip.",
            [None, 10, 5, 5],
        ),
        "setup (min)": ("Parking and the like, saved after a stop at the same place.", [None] * 4),
        "service by vehicle (min)": ("Where it differs, as in 'Van: 5; Truck: 12'.", [None] * 4),
        "from": (
            "Service starts no earlier. For a depot: when it opens.",
            [_at(7), _at(8), _at(9), None],
        ),
        "until": (
            "Service starts no later. For a depot: when it closes.",
            [_at(18), _at(10), _at(12), None],
        ),
        "window": (
            "In place of from and until, for several windows: '8:00-12:00; day 2 14:00-17:00'.",
            [None] * 4,
        ),
        "priority": ("With --partial, stops with larger numbers are served first.", [None] * 4),
        "locked to": ("The only vehicles that may serve it, with commas between.", [None] * 4),
        "needs": (
            "What the vehicle must have among its skills, with commas between.",
            [None, None, "cold", None],
        ),
        "prize": (
            "Makes the stop optional: leaving it out costs this much. Empty means it is served.",
            [None] * 4,
        ),
        "release": ("The goods cannot leave the depot before this time.", [None] * 4),
        "vehicles": ("For a depot: the most vehicles that may start there.", [None] * 4),
        "stock (kg)": ("For a depot: the most that it can ship.", [None] * 4),
        "charging power (kW)": (
            "For a station, or a depot that has a charger.",
            [22, None, None, None],
        ),
        "charging price": ("For a kWh there, if it is not the vehicle's fuel price.", [None] * 4),
    },
    "Vehicles": {
        "vehicle": ("A name for this kind of vehicle.", ["Van", "Electric van"]),
        "count": ("How many there are, or 'any'. Empty means one.", [2, 1]),
        "capacity (kg)": ("Required. What it can carry.", [1200, 700]),
        "speed (km/h)": (
            "Its mean speed as the crow flies: about 25 in town, and 45 in the country. "
            "Required with times, unless you give --roads.",
            [25, 25],
        ),
        "depot": ("Where it starts. Empty means any depot.", ["Yard", "Yard"]),
        "end depot": ("Where it ends, if not where it starts.", [None, None]),
        "open route": ("yes, if it ends at its last customer.", [None, None]),
        "shift start": ("It leaves no earlier.", [_at(7), _at(7)]),
        "shift end": ("It is back by then.", [_at(16), _at(16)]),
        "break window": (
            "When a break may start, such as 11:30-13:00. Put semicolons between several breaks.",
            [None, None],
        ),
        "break duration (min)": ("How long each break is.", [None, None]),
        "max driving (h)": ("The longest that it may drive in all.", [None, None]),
        "max stops": ("The most customers that it may serve.", [None, None]),
        "free start": ("yes, if it starts at its first customer.", [None, None]),
        "road profile": ("With --roads: auto, truck or bicycle.", [None, None]),
        "height (m)": ("With --roads and the profile truck, for bridges.", [None, None]),
        "width (m)": ("Likewise, for narrow roads.", [None, None]),
        "length (m)": ("Likewise.", [None, None]),
        "gross weight (kg)": ("Likewise: its weight when fully laden.", [None, None]),
        "speed factor": ("0.8 makes it a fifth slower than the roads or its speed.", [None, None]),
        "max duration (h)": ("The longest that its route may take.", [8, 8]),
        "range (km)": ("The farthest that it can drive in the day.", [None, None]),
        "skills": ("What it has, for stops that need it, with commas between.", ["cold", None]),
        "reload": ("yes, or the depots where it may load another trip.", [None, "yes"]),
        "fixed cost": ("What using it for the day costs.", [60, 65]),
        "cost per km": ("In the same money.", [0.4, 0.25]),
        "wage per hour": ("Paid from leaving to coming back.", [22, 22]),
        "driving wage per hour": ("Paid only while it drives.", [None, None]),
        "service wage per hour": ("Paid only for the work at customers.", [None, None]),
        "paid from shift start": ("yes, if its wage runs before it leaves.", [None, None]),
        "vehicle class": (
            f"For published emission factors, one of: {', '.join(VEHICLE_CLASSES)}.",
            ["large-van", None],
        ),
        "fuel type": (f"One of: {', '.join(FUELS)}.", ["diesel", "electricity"]),
        "consumption empty": (
            "In place of a class: its own use, such as 9 l/100 km or 24 kWh/100 km.",
            [None, "24 kWh/100 km"],
        ),
        "consumption laden": ("Likewise, with its capacity aboard.", [None, "29 kWh/100 km"]),
        "grid (g/kWh)": ("For electricity: the CO2 of your power, or UK.", [None, "UK"]),
        "fuel price": (
            "For a litre, a kg or a kWh. Leave it out of the cost per km.",
            [None, None],
        ),
        "battery (kWh)": ("It leaves full, and charges on the way where it must.", [None, 45]),
        "reserve (%)": ("The charge never falls below this.", [None, 10]),
        "charging power (kW)": ("The greatest power at which it can charge.", [None, 50]),
        "fuel curve": (
            "By km/h, a factor on its consumption, such as '30: 1.15; 55: 1; 90: 1.25'.",
            [None, None],
        ),
        "min speed (km/h)": (
            "With a fuel curve: each leg's speed is chosen between this and its speed.",
            [None, None],
        ),
    },
}
#: By name: a setting's value, and what it means.
_SETTINGS = {
    "traffic": (1.2, "All travel times are multiplied by this. 1 is an empty road."),
    "margin": ("10 min", "Service starts at least this long before a customer's window closes."),
    "early start": ("yes", "yes: vehicles leave as early as they can. no: as late as they can."),
}
_HELP = (
    "Overwrite the made-up rows on the sheets Stops and Vehicles, and save.",
    "The sheet Settings gives the plan some slack. Flags such as --margin override it.",
    "Then run: hea solve THIS-FILE.xlsx --out plan.html --out plan.xlsx",
    "For real roads, add: --roads MAP.osm.pbf",
    "Point at a heading to read what it means. Leave a cell empty where nothing applies.",
    "You may delete the columns that you do not need, and change the unit in a heading.",
    "Before you trust a plan, read what the command says about your columns.",
)
_FORMATTED_ROWS = 500


def template_workbook() -> bytes:
    import openpyxl
    from openpyxl.comments import Comment
    from openpyxl.styles import Font, PatternFill

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, columns in _SHEETS.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for column, (heading, (meaning, cells)) in enumerate(columns.items(), 1):
            header_cell = sheet.cell(1, column, heading)
            header_cell.font = Font(bold=True)
            header_cell.comment = Comment(meaning, "hea", 110, 280)
            header_cell.fill = PatternFill(
                "solid", fgColor="FFE9A8" if "Required." in meaning else "E8ECF0"
            )
            sheet.column_dimensions[header_cell.column_letter].width = max(len(heading), 10) + 3
            for row, value in enumerate(cells, 2):
                cell = sheet.cell(row, column, value)
                cell.number_format = "hh:mm" if isinstance(value, datetime.time) else "General"
        for row in range(2, _FORMATTED_ROWS):
            for column, heading in enumerate(columns, 1):
                if column == 1 or heading == "phone":
                    sheet.cell(row, column).number_format = "@"  # so that 007 stays 007
    settings = book.create_sheet("Settings")
    settings.append(["setting", "value", "meaning"])
    for name, (value, meaning) in _SETTINGS.items():
        settings.append([name, value, meaning])
    for header_cell, width in zip(settings[1], (14, 10, 75), strict=True):
        header_cell.font = Font(bold=True)
        settings.column_dimensions[header_cell.column_letter].width = width
    guide = book.create_sheet("Read me")
    guide.column_dimensions["A"].width = 100
    for line in _HELP:
        guide.append([line])
    book.save(content := io.BytesIO())
    return content.getvalue()
