"""One small day as an .xlsx, an .xls and an .ods file, with everything that a sheet can show.

Row 3 has an id with leading zeros and a window that is merged down over row 4. Row 5 is hidden,
row 6 is struck through, and row 7 has one word that is. The demands have a unit in their format.
"""

import datetime
import io
import zipfile

import openpyxl
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

_QUARTER = datetime.time(0, 15)
_ROWS = [
    ["id", "type", "lat", "lon", "demand", "service", "window", "note"],
    ["Yard", "depot", 50, 8.4],
    [7, "customer", 50.1, 8.5, 200, _QUARTER, "8:00-12:00"],
    ["Köln", "customer", 50.1, 8.6, 200, _QUARTER],
    ["C", "customer", 50.2, 8.5, 200, _QUARTER],
    ["D", "customer", 50.2, 8.6, 200, _QUARTER],
    ["E", "customer", 50.2, 8.7, 200, _QUARTER],
]
_FORMATS = {0: "000", 4: '0 "lb"', 5: "h:mm"}


def xlsx():
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Day"
    for row in _ROWS:
        sheet.append(row)
    for row in range(3, 8):
        for column, number_format in _FORMATS.items():
            sheet.cell(row, column + 1).number_format = number_format
    sheet.merge_cells("G3:G4")
    sheet.row_dimensions[5].hidden = True
    for cell in sheet[6]:
        cell.font = Font(strike=True)
    sheet["H7"] = CellRichText("ring ", TextBlock(InlineFont(strike=True), "twice"))
    sheet["A9"].font = Font(strike=True)  # an empty row is not named
    old = book.create_sheet("Old")
    old.append(_ROWS[0])
    old.sheet_state = "hidden"
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Day", cell_overwrite_ok=True)
    for row, values in enumerate(_ROWS):
        for column, value in enumerate(values):
            font = f"font: struck_out {row == 5}"
            sheet.write(row, column, value, xlwt.easyxf(font, _FORMATS.get(column)))
    sheet.write_merge(2, 3, 6, 6, _ROWS[2][6])
    sheet.row(4).hidden = True
    sheet.write_rich_text(6, 7, ["ring ", ("twice", xlwt.easyfont("struck_out on"))])
    old = book.add_sheet("Old")
    old.write(0, 0, "id")
    old.visibility = 1
    book.save(file := io.BytesIO())
    return file.getvalue()


_NAMESPACES = " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for prefix, name in [(one, one) for one in ("office", "table", "text", "style")]
    + [("number", "datastyle")]
)
_ODS_STYLES = """
<number:number-style style:name="N1"><number:number number:min-integer-digits="3"/>
</number:number-style>
<number:number-style style:name="N2"><number:number/><number:text> lb</number:text>
</number:number-style>
<style:style style:name="id" style:data-style-name="N1"/>
<style:style style:name="load" style:data-style-name="N2"/>
<style:style style:name="line"><style:text-properties style:text-line-through-style="solid"/>
</style:style>
<style:style style:name="cancelled" style:parent-style-name="line"/>
<style:style style:name="hidden"><style:table-properties table:display="false"/></style:style>
"""


def ods_cell(value, attributes=""):
    if isinstance(value, str):
        return f"<table:table-cell {attributes}><text:p>{value}</text:p></table:table-cell>"
    if isinstance(value, datetime.time):  # as LibreOffice stores the result of a formula
        stored = f'"time" office:time-value="PT00H{value.minute - 1}M59.999999S"'
    else:
        stored = f'"float" office:value="{value}"'
    return f"<table:table-cell {attributes} office:value-type={stored}/>"


def ods_row(cells, attributes=""):
    return f"<table:table-row {attributes}>{''.join(cells)}</table:table-row>"


def ods_with(rows):
    """Return a document whose visible sheet has this XML, and the usual empty rest."""
    rest = ['<table:table-cell table:number-columns-repeated="16384"/>']
    content = f"""<office:document-content {_NAMESPACES}>
    <office:automatic-styles>{_ODS_STYLES}</office:automatic-styles>
    <office:body><office:spreadsheet><table:table table:name="Day">
    <table:table-column table:default-cell-style-name="id"/>
    <table:table-column table:number-columns-repeated="3"/>
    <table:table-column table:default-cell-style-name="load"/>
    {rows}{ods_row(rest, 'table:number-rows-repeated="1048000"')}</table:table>
    <table:table table:name="Old" table:style-name="hidden">{ods_row([ods_cell("id")])}
    </table:table></office:spreadsheet></office:body></office:document-content>"""
    return packed(
        {"mimetype": b"application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    )


def ods():
    cells = [[ods_cell(value) for value in row] for row in _ROWS]
    cells[2][6] = ods_cell(_ROWS[2][6], 'table:number-rows-spanned="2"')
    cells[3].append("<table:covered-table-cell/>")
    cells[5][0] = ods_cell("D", 'table:style-name="cancelled"')
    note = 'ring<text:s/><text:span text:style-name="line">twice</text:span>'
    cells[6] += ["<table:table-cell/>", ods_cell(note)]
    rows = [ods_row(one) for one in cells]
    rows[0] = f"<table:table-header-rows>{rows[0]}</table:table-header-rows>"
    rows[4] = ods_row(cells[4], 'table:visibility="filter"')
    return ods_with("".join(rows))


def packed(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name, content in parts.items():
            book.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return file.getvalue()


def unpacked(data):
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        return {name: book.read(name) for name in book.namelist()}


def with_part(data, name, change):
    """Return a workbook in which a function has changed the bytes of one part."""
    parts = unpacked(data)
    return packed(parts | {name: change(parts[name])})


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}
XLSX_SHEET = "xl/worksheets/sheet1.xml"
