"""The example book, as a real LibreOffice saves it in each format, in English and in Spanish."""

import csv
import re
import subprocess
from pathlib import Path
from xml.sax.saxutils import escape

import pytest

import relot
from tests.support.processes import require

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("libreoffice")]

EXAMPLES = Path(__file__).parents[2] / "examples"
TABLES = "orders", "stock", "lots"
FILTERS = {
    "ods": "ods",
    "fods": "fods",
    "xlsx": "xlsx",
    "xls": "xls",
    "xml": "xml:MS Excel 2003 XML",
    "html": "html",
    "csv": "csv:Text - txt - csv (StarCalc):44,34,76",  # cells as shown, like the Save dialog
}
SPACES = {
    "office": "office",
    "table": "table",
    "text": "text",
    "style": "style",
    "number": "datastyle",
}
FORMATS = {
    "code": ("number", '<number:number number:decimal-places="0" number:min-integer-digits="2"/>'),
    "figure": (
        "number",
        '<number:number number:decimal-places="2" number:min-decimal-places="2" '
        'number:min-integer-digits="1" number:grouping="true"/>',
    ),
    "day": (
        "date",
        '<number:day number:style="long"/><number:text>/</number:text>'
        '<number:month number:style="long"/><number:text>/</number:text>'
        '<number:year number:style="long"/>',
    ),
}
EMPTY = 'table:formula="of:=IF(1=1;&quot;&quot;;5)"'
PADDED = re.compile(r'table:style-name="code" office:value-type="float" office:value="(\d+)"/>')
AS_TEXT = r"><text:p>\1</text:p></table:table-cell>"


def cell(column, text):
    """As a planner would keep it: a caliber is a padded number, and a gap is a formula."""
    if not text:
        return f"<table:table-cell {EMPTY}/>"
    if column.endswith("date"):
        typed = f'table:style-name="day" office:value-type="date" office:date-value="{text}"'
    elif column in ("caliber", "reserved_caliber", "quantity", "amount"):
        style = "code" if column.endswith("caliber") else "figure"
        typed = f'table:style-name="{style}" office:value-type="float" office:value="{text}"'
    else:
        return f"<table:table-cell><text:p>{escape(text)}</text:p></table:table-cell>"
    return f"<table:table-cell {typed}/>"


def document(table, locale):
    """Flat OpenDocument with no results and no shown numbers, which LibreOffice must work out."""
    header, *rows = csv.reader((EXAMPLES / f"{table}.csv").read_text().splitlines())
    cells = [[cell("", title) for title in header], *(map(cell, header, row) for row in rows)]
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in cells)
    language = 'number:language="{}" number:country="{}"'.format(*locale.split("-"))
    styles = "".join(
        f'<number:{kind}-style style:name="N{name}" {language}>{parts}</number:{kind}-style>'
        f'<style:style style:name="{name}" style:family="table-cell" '
        f'style:data-style-name="N{name}"/>'
        for name, (kind, parts) in FORMATS.items()
    )
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{prefix}="{urn}:{name}:1.0"' for prefix, name in SPACES.items())
    return (
        f'<?xml version="1.0"?><office:document {spaces} xmlns:of="{urn}:of:1.2" '
        'office:mimetype="application/vnd.oasis.opendocument.spreadsheet">'
        f"<office:automatic-styles>{styles}</office:automatic-styles>"
        f'<office:body><office:spreadsheet><table:table table:name="{table}">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document>"
    )


@pytest.fixture(scope="module", params=["en-US", "es-ES"])
def saved(request, tmp_path_factory):
    """A folder with each table in each format."""
    require("soffice")
    locale, folder = request.param, tmp_path_factory.mktemp("libreoffice")
    (folder / "profile/user").mkdir(parents=True)
    (folder / "profile/user/registrymodifications.xcu").write_text(
        '<?xml version="1.0"?><oor:items xmlns:oor="http://openoffice.org/2001/registry">'
        '<item oor:path="/org.openoffice.Setup/L10N"><prop oor:name="ooSetupSystemLocale">'
        f"<value>{locale}</value></prop></item></oor:items>"
    )
    soffice = "soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"
    for suffix, filter in FILTERS.items():
        sources = {f"{table}.fods": document(table, locale) for table in TABLES}
        padded = f'table:style-name="code" {EMPTY}'
        sources["padded.fods"] = sources["orders.fods"].replace(EMPTY, padded)
        for name, text in sources.items():
            # In Excel 2003 XML, LibreOffice saves no padding, so there a code must be text.
            (folder / name).write_text(PADDED.sub(AS_TEXT, text) if suffix == "xml" else text)
        command = *soffice, "--convert-to", filter, "--outdir", "saved", *sources
        subprocess.run(command, cwd=folder, check=True, timeout=120)
    shown = "5.760,00" if locale == "es-ES" else "5,760.00"
    assert shown in (folder / "saved/orders.csv").read_text(), "the locale was not used"
    return folder / "saved"


def book(folder, suffix, orders="orders"):
    orders, stock, lots = (folder / f"{name}.{suffix}" for name in (orders, "stock", "lots"))
    return relot.read_book(orders, stock, lots=lots)


@pytest.mark.parametrize("suffix", FILTERS)
def test_each_format_reads_as_the_example_book(saved, suffix):
    assert book(saved, suffix) == book(EXAMPLES, "csv")


@pytest.mark.parametrize("suffix", [suffix for suffix in FILTERS if suffix != "xls"])
def test_an_empty_formula_among_padded_codes_is_no_code(saved, suffix):
    assert book(saved, suffix, "padded") == book(EXAMPLES, "csv")


def test_an_empty_formula_that_xls_holds_as_zero_is_not_taken_for_caliber_00(saved):
    with pytest.raises(relot.UserError, match=r'row 7, column "reserved_tone".*an empty formula'):
        book(saved, "xls", "padded")
