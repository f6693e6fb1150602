"""Exports for the tests, as text, bytes or workbooks."""

import io
import zipfile
from datetime import date
from pathlib import Path
from xml.sax.saxutils import escape

import openpyxl
import pytest
import xlwt

import relot

EXAMPLES = Path(__file__).parents[2] / "examples"
TODAY = "2027-01-01"
HEADER = "order,line,product,quantity,amount,due_date"
ORDERS = f"""{HEADER},customer
0042,1,007,1300.50,15606.00,2027-01-09,Azulejos Peña
0042,2,1E3,12.25,98.00,2027-01-09,Azulejos Peña
0043,1,007,40.00,480.00,2027-02-20,Obra; fase 2
"""
STOCK = """product,tone,caliber,quantity
007,NA,05,1310.00
007,NA,5,45.00
1E3,,,12.25
"""


def read(folder, orders=ORDERS, stock=STOCK, lots=None, products=None, **hints):
    """The files have no suffix, since the content alone tells their kind."""
    tables = {"orders": orders, "stock": stock, "lots": lots or "", "products": products or ""}
    for name, content in tables.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    hints = relot.Hints(**hints)
    return relot.read_book(
        folder / "orders",
        folder / "stock",
        orders_hints=hints,
        stock_hints=hints,
        lots=lots and folder / "lots",
        lots_hints=hints,
        products=products and folder / "products",
        products_hints=hints,
    )


def refusal(folder, *files, **named):
    with pytest.raises(relot.UserError) as raised:
        read(folder, *files, **named)
    return str(raised.value).replace(f"{folder}/", "")


def solved(folder, orders, stock, **settings):
    return relot.solve(read(folder, orders, stock), today=TODAY, solver="highs", **settings)


def demand(book):
    """The lines that take stock, each as text."""
    return [
        f"{order.order} {line.product} {line.quantity.normalize():f} {line.amount.normalize():f}"
        for order in book.orders
        for line in order.lines
        if line.stocked
    ]


def supply(book):
    return [f"{each.product} {each.tone} {each.quantity.normalize():f}" for each in book.stock]


def rows(table):
    return list(table.itertuples(index=False, name=None))


def xlsx(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows, change=lambda sheet: None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            style = xlwt.easyxf(num_format_str="dd/mm/yy" if isinstance(value, date) else "General")
            sheet.write(row, column, value, style)
    change(sheet)
    book.save(file := io.BytesIO())
    return file.getvalue()


def strict_xlsx(rows):
    def strict(xml):
        for usual in b"spreadsheetml/2006/main", b"officeDocument/2006/relationships":
            new = b"purl.oclc.org/ooxml/" + usual.replace(b"/2006", b"")
            xml = xml.replace(b"schemas.openxmlformats.org/" + usual, new)
        return [xml.replace(b"<workbook ", b'<workbook conformance="strict" ')]

    workbook = xlsx(rows)
    for part in zipfile.ZipFile(io.BytesIO(workbook)).namelist():
        workbook = repacked(workbook, part, strict)
    return workbook


def ods(rows, more=""):
    """`more` is XML that follows the rows."""

    def cell(value):
        kind = 'office:value-type="string"'
        if isinstance(value, date):
            kind = f'office:value-type="date" office:date-value="{value}"'
        elif not isinstance(value, str):
            kind = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = (
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text")
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet">{body}{more}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def excel_xml(rows, more=""):
    def cell(value):
        kind = {str: "String", date: "DateTime"}.get(type(value), "Number")
        return f'<Cell><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        f'<?xml version="1.0"?><Workbook xmlns="{space}" xmlns:ss="{space}"><Styles>'
        '<Style ss:ID="padded"><NumberFormat ss:Format="00"/></Style></Styles>'
        f'<Worksheet ss:Name="Sheet"><Table>{body}{more}</Table></Worksheet></Workbook>'
    ).encode()


def html(rows, more=""):
    cells = ("".join(f"<td>{escape(str(value))}</td>" for value in row) for row in rows)
    return f"<html><table><tr>{'</tr><tr>'.join(cells)}</tr>{more}</table></html>".encode()


def mhtml(rows):
    start = 'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="part"\n\n'
    return f"{start}--part\nContent-Type: text/html\n\n".encode() + html(rows) + b"\n--part--\n"


def repacked(workbook, part, change):
    """`change` turns the part's bytes into the pieces of its new content."""
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w") as content:
                for piece in change(old.read(name)) if name == part else [old.read(name)]:
                    content.write(piece)
    return file.getvalue()
