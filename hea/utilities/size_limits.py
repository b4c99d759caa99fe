"""Limits on input size, set well above real use so that absurd input is refused quickly."""

from hea.errors import InputError

FILE_BYTES = 256 * 2**20
SETTINGS_BYTES = 4 * 2**20
UNPACKED_WORKBOOK_BYTES = 512 * 2**20
#: For what is parsed in one piece: an .xls file, the sheets of an .ods, the styles of an .xlsx.
WHOLE_WORKBOOK_BYTES = 64 * 2**20
SHEETS = 10_000
NESTING = 32
STOPS = 200_000
DEPOTS = 2_000
MATRIX_STOPS = 5_000
COLUMNS = MATRIX_STOPS + 100
CELLS = COLUMNS**2  # of one sheet, with the empty ones to the left of a value
VEHICLE_TYPES = 10_000
LOAD_DIMENSIONS = 16
WINDOWS = 100  # of one stop or break
BREAKS = 60  # of one vehicle
CURVE_POINTS = 200  # of one fuel curve
PRIORITY = 1_000
TRIALS = 1_000_000
ISLANDS = 1_024

#: An arc at least this long is forbidden. Every other number must be smaller.
FORBIDDEN = 1e15


def check_size(source: str, stops: int, depots: int = 1, matrix: bool = False) -> None:
    for count, limit, what in (
        (stops, MATRIX_STOPS if matrix else STOPS, "stops with a matrix" if matrix else "stops"),
        (depots, DEPOTS, "depots"),
    ):
        if count > limit:
            raise InputError(
                f"{source}: {count:,} {what} is over the limit of {limit:,}. "
                "Split the problem by region."
            )
