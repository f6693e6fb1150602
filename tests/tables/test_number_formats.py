"""A locale, a colour or a currency in a number's format changes none of its digits."""

from xml.sax.saxutils import quoteattr

import pytest
import xlwt

from tests.tables import exports
from tests.tables.exports import read, refusal

COLUMNS = ["product", "tone", "quantity"]


def xlsx(value, format):
    def change(sheet):
        sheet["B2"].number_format = format

    return exports.xlsx([COLUMNS, ["P", value, 1]], change)


def xls(value, format):
    style = xlwt.easyxf(num_format_str=format)
    return exports.xls([COLUMNS, ["P", "", 1]], lambda sheet: sheet.write(1, 1, value, style))


def xml(value, format):
    tone = f'<Cell ss:StyleID="padded"><Data ss:Type="Number">{value}</Data></Cell>'
    row = f"<Row><Cell><Data>P</Data></Cell>{tone}<Cell><Data>1</Data></Cell></Row>"
    return exports.excel_xml([COLUMNS], row).replace(b'"00"', quoteattr(format).encode())


@pytest.mark.parametrize("saved", [xlsx, xls, xml])
@pytest.mark.parametrize(
    "value, format, code",
    [
        (5, "[$-C0A]00", "05"),
        (5, "[$-es-ES]000", "005"),
        (5, "[Color10][$-C0A]00_)", "05"),
        (5, r"[BLUE]00;[RED]\-00", "05"),
        (0, "00;-00;000", "000"),
        (5, r"[$€-C0A]\ 00", "05"),
        (1.5, '0.00" "[$EUR]', "1.50"),
    ],
)
def test_a_code_keeps_its_zeros_whatever_dresses_them(tmp_path, saved, value, format, code):
    assert read(tmp_path, stock=saved(value, format)).stock[0].tone == code


@pytest.mark.parametrize("format", [r"[$-C0A]00\-00", '[Red]"T;"00', "[<3]00;000", "[Red]0.00E+00"])
def test_a_format_that_shows_another_code_is_still_refused(tmp_path, format):
    assert "Format the column as text" in refusal(tmp_path, stock=xlsx(5, format))
