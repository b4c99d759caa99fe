"""The three kinds of workbook file are read alike, and a damaged one gets one message."""

import datetime
import io
import struct
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import workbooks
from support.workbooks import WRITERS, XLSX_SHEET, ods_cell, ods_row, ods_with, packed, with_part

import hea
from hea import InputError
from hea.formats.tabular.opening.grids import Uncomputed
from hea.formats.tabular.opening.workbooks import from_workbook


def read(data, name="day.xlsx"):
    Path(name).write_bytes(data)
    return hea.read_instance(name, capacity=2000, speed=50)


def rows_of(data):
    return list(from_workbook(data, "book")[0].rows())


def layout_of(data):
    grid = from_workbook(data, "book")[0]
    for _ in grid.read():
        pass
    return grid.layout


def xlsx_with(rows, **parts):
    sheet = f'<worksheet xmlns="urn:x"><sheetData>{rows}</sheetData></worksheet>'
    return packed(workbooks.unpacked(workbooks.xlsx()) | {XLSX_SHEET: sheet} | parts)


@pytest.mark.parametrize("kind", WRITERS)
def test_values_formats_and_layout(kind):
    data = WRITERS[kind]()
    instance = read(data, f"day.{kind}")
    assert instance.ids == ("Yard", "007", "Köln", "C", "D", "E")
    assert (instance.units.load, instance.demand[1]) == (("lb",), 200)
    assert instance.service_time[1:].tolist() == [0.25] * 5
    assert instance.windows[1:4, 1].tolist() == [12, 12, float("inf")]
    assert instance.remarks["E"] == "ring twice"
    notes = " ".join(instance.notes)
    assert "hidden rows (5) are read" in notes and "struck through (6, 7) are read" in notes
    assert "The hidden sheet 'Old' is not read" in notes
    assert layout_of(data).merged == {(4, 6)}


_TEXTS = st.text("aä <&\n=", min_size=1).map(lambda text: f"a{text}z")
_VALUES = st.one_of(
    st.none(),
    _TEXTS,
    st.booleans(),
    st.integers(-(10**9), 10**9),
    st.floats(-1e9, 1e9),
    st.times(),
    st.datetimes(datetime.datetime(1950, 1, 1), datetime.datetime(2100, 1, 1)),
    st.timedeltas(datetime.timedelta(0), datetime.timedelta(9)),
)


@given(st.lists(st.lists(_VALUES, max_size=5), max_size=5), st.booleans())
def test_an_xlsx_file_holds_what_openpyxl_finds_in_it(table, counts_from_1904):
    book = openpyxl.Workbook()
    if counts_from_1904:
        book.epoch = datetime.datetime(1904, 1, 1)
    for row in table:
        book.active.append(row)
    book.save(file := io.BytesIO())
    cells = [cell for row in openpyxl.load_workbook(file).active for cell in row]
    expected = {(one.row, one.column): one.value for one in cells if one.value is not None}
    (grid,) = from_workbook(file.getvalue(), "book")
    assert expected == {
        (number, column): value
        for number, values in grid.rows()
        for column, value in enumerate(values, 1)
        if value != ""
    }
    assert grid.least_rows() == len({row for row, _ in expected})


def test_shared_texts_and_cells_without_an_address():
    links = workbooks.unpacked(workbooks.xlsx())["xl/_rels/workbook.xml.rels"].replace(
        b"</Relationships>",
        b'<Relationship Id="t" Type="x/sharedStrings" Target="texts.xml"/></Relationships>',
    )
    texts = (
        '<sst xmlns="urn:x"><si><t>a_x000D_\nb</t><rPh><t>how to say it</t></rPh></si>'
        "<si><r><rPr><strike/></rPr><t>old</t></r><r><t> new</t></r></si></sst>"
    )
    rows = '<row><c t="s"><v>1</v></c></row><row><c/><c t="s"><v>0</v></c></row>'
    data = xlsx_with(rows, **{"xl/_rels/workbook.xml.rels": links, "xl/texts.xml": texts})
    assert rows_of(data) == [(1, ["old new"]), (2, ["", "a\nb"])]
    assert layout_of(data).struck_rows == {1}


def test_a_formula_counts_only_if_it_was_calculated():
    def values(*stored):
        cells = "".join(f"<c><f>1+1</f><v>{one}</v></c>" for one in stored)
        found = rows_of(xlsx_with(f"<row>{cells}</row>"))[0][1]
        return [None if isinstance(one, Uncomputed) else one for one in found]

    assert values(0, 2, "") == [0, 2, None]
    assert values(0, 0) == [None, None]  # the workbook asks to be calculated when it is opened
    bare = ods_with(ods_row(['<table:table-cell table:formula="of:=1+1"/>']))
    assert isinstance(rows_of(bare)[0][1][0], Uncomputed)


def test_repeated_rows_and_cells_of_an_ods_file():
    twice = 'table:number-columns-repeated="2"'
    cells = [f"<table:table-cell {twice}/>", ods_cell(1.5, twice)]
    spaces = ods_cell('a<text:s text:c="2"/>b<text:s text:c="99999999999"/>c')
    rows = ods_row([], 'table:number-rows-repeated="3"')
    rows += ods_row(cells, 'table:number-rows-repeated="2"') + ods_row([spaces])
    assert rows_of(ods_with(rows)) == [
        (4, ["", "", 1.5, 1.5]),
        (5, ["", "", 1.5, 1.5]),
        (6, ["a  b c"]),
    ]


def _xls_with_a_circle():
    """Return a file whose workbook is a short stream, in which sector 0 follows itself."""
    data = bytearray(workbooks.xls())
    entry = data.index("Workbook".encode("utf-16-le"))
    struct.pack_into("<ii", data, entry + 116, 0, 100)
    struct.pack_into("<ii", data, entry - 128 + 116, 1, 512)  # the root holds the short streams
    struct.pack_into("<ii", data, 60, 0, 1)  # their table of sectors
    data[512:1024] = bytes(512)
    table = 512 + 512 * struct.unpack_from("<i", data, 76)[0]
    struct.pack_into("<ii", data, table, -2, -2)
    return bytes(data)


def _encrypted_xlsx():
    name, longer = (one.encode("utf-16-le") for one in ("Workbook", "EncryptedPackage"))
    data = bytearray(workbooks.xls())
    entry = data.index(name)
    data[entry : entry + 66] = longer.ljust(64, b"\0") + struct.pack("<H", len(longer) + 2)
    return bytes(data)


def _with_entities(content):
    return b'<!DOCTYPE a [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;">]>' + content


_BINARY = '<R><R Id="a" Type="x/officeDocument" Target="xl/workbook.bin"/></R>'
REFUSED = {
    "half an xlsx": (lambda: workbooks.xlsx()[:2000], "not a readable workbook"),
    "half an xls": (lambda: workbooks.xls()[:2000], "not a readable workbook"),
    "half a sheet": (
        lambda: with_part(workbooks.xlsx(), XLSX_SHEET, lambda content: content[:-300]),
        "not a readable workbook",
    ),
    "entities in xlsx": (lambda: with_part(workbooks.xlsx(), XLSX_SHEET, _with_entities), "DTD"),
    "entities in ods": (lambda: with_part(workbooks.ods(), "content.xml", _with_entities), "DTD"),
    "a circle": (_xls_with_a_circle, "run in a circle"),
    "another zip": (lambda: packed({"photo.jpg": ""}), "lacks the part"),
    "xlsb": (lambda: packed({"_rels/.rels": _BINARY}), r"\(\.xlsb\)\. Save it as \.xlsx"),
    "a letter": (lambda: packed({"content.xml": "<a/>"}), "no spreadsheet"),
    "encrypted xlsx": (_encrypted_xlsx, "without a password"),
    "encrypted ods": (
        lambda: packed({"content.xml": "?", "META-INF/manifest.xml": "<encryption-data/>"}),
        "without a password",
    ),
    "a web page": (lambda: b"\n<html><table>", "a web page"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_one_message_for_a_file_that_cannot_be_read(case, capfd):
    write, message = REFUSED[case]
    with pytest.raises(InputError, match=rf"^day\.xls: .*{message}"):
        read(write(), "day.xls")
    assert capfd.readouterr() == ("", "")


def _long_xlsx():
    """The XML is broken after row 100, so only a reader that stops early can tell the size."""
    row = b"<row><c><v>1</v></c></row>"
    rest = row * 100 + b"<<" + row * 250_000 + b"</sheetData>"
    return with_part(workbooks.xlsx(), XLSX_SHEET, lambda xml: xml.replace(b"</sheetData>", rest))


def _ods_repeating(rows, columns):
    headings = ods_row([ods_cell(one) for one in ("id", "type", "x", "y", "demand")])
    cells = [ods_cell("a", f'table:number-columns-repeated="{columns}"')]
    return ods_with(headings + ods_row(cells, f'table:number-rows-repeated="{rows}"'))


def _many_sheets():
    more = b'<sheet name="a"/>' * 10_000 + b"</sheets>"
    return with_part(workbooks.xlsx(), "xl/workbook.xml", lambda x: x.replace(b"</sheets>", more))


OVERSIZED = {
    "rows of an xlsx": (_long_xlsx, r"250,0\d\d rows is over the limit of 200,000"),
    "rows of an ods": (lambda: _ods_repeating(10**12, 5), "rows is over the limit of 200,000"),
    "columns": (lambda: _ods_repeating(1, 6000), "6,000 columns is over the limit"),
    "beyond the last column": (lambda: _ods_repeating(1, 10**12), "outside any sheet"),
    "sheets": (_many_sheets, "10,002 sheets is over the limit"),
    "bytes of an ods": (lambda: packed({"content.xml": bytes(65 * 2**20)}), "65 MiB, over the"),
    "bytes of an xls": (lambda: workbooks.xls() + bytes(65 * 2**20), "65 MiB, over the limit"),
}


@pytest.mark.parametrize("case", OVERSIZED)
def test_an_oversized_workbook_is_refused_unread(case):
    write, message = OVERSIZED[case]
    with pytest.raises(InputError, match=message):
        read(write())


def test_a_long_sheet_that_is_not_planned_does_no_harm():
    history = "<row><c><v>1</v></c></row>" * 250_000
    sheet = f'<worksheet xmlns="urn:x"><sheetData>{history}</sheetData></worksheet>'
    data = with_part(workbooks.xlsx(), "xl/worksheets/sheet2.xml", lambda _: sheet)
    assert read(data).customer_count == 5


def test_few_values_cannot_span_endless_cells():
    rows = '<row><c r="GJH1"><v>1</v></c></row>' * 6000  # column 5,000
    with pytest.raises(InputError, match="limit of 26,010,000 cells"):
        layout_of(xlsx_with(rows))
