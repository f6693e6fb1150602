"""Delimited text in the forms that people save."""

import codecs

import pytest

from tests.tables.exports import HEADER, ORDERS, STOCK, read, refusal

SPANISH = """Cartera de pedidos, enero
;;;
FECHA DE ENTREGA;Nº Pedido;Línea;Cód. artículo;Cantidad (m²);Importe (€);Cliente;Agente
09/01/2027;0042;1;007   ;1.300,50;15.606,00 €;Azulejos Peña;7
09/01/2027;0042;2; 1E3;12,25;98,00 €;Azulejos Peña;7

FECHA DE ENTREGA;Nº Pedido;Línea;Cód. artículo;Cantidad (m²);Importe (€);Cliente;Agente
20/02/2027;0043;1;="007";40,00;480,00 €;"Obra; fase 2"
;Total general;;;1.352,75;16.184,00 €;;
"""


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_spanish_export_reads_as_its_clean_twin(tmp_path, encoding, newline):
    assert read(tmp_path, SPANISH.replace("\n", newline).encode(encoding)) == read(tmp_path)


@pytest.mark.parametrize("separator", ";\t|")
def test_the_header_shows_the_separator(tmp_path, separator):
    assert read(tmp_path, stock=STOCK.replace(",", separator)) == read(tmp_path)


def test_codes_stay_text(tmp_path):
    sublots = [(each.product, each.tone, each.caliber) for each in read(tmp_path).stock]
    assert sublots == [("007", "NA", "05"), ("007", "NA", "5"), ("1E3", None, None)]


def test_another_code_page_is_warned_of_and_read_when_named(tmp_path, caplog):
    read(tmp_path, ORDERS.encode("cp850"))
    assert "in row 2" in caplog.text and "--encoding" in caplog.text
    assert read(tmp_path, ORDERS.encode("cp850"), encoding="cp850") == read(tmp_path)


def test_a_file_that_proves_its_encoding_is_read_in_it(tmp_path):
    assert read(tmp_path, encoding="cp850").orders[0].customer == "Azulejos Peña"


def test_utf8_with_a_stray_byte_is_not_taken_for_windows_1252(tmp_path):
    damaged = ORDERS.encode().replace(b"Obra", b"Obr\xe1")
    assert "orders, row 4 is not utf-8 text" in refusal(tmp_path, damaged)


@pytest.mark.parametrize("closed_by", ["", '"'])
def test_a_stray_quote_does_not_swallow_rows(tmp_path, closed_by):
    orders = f'{HEADER},note\nA,1,P,1,1,2027-01-09,"big\nB,1,P,1,1,2027-01-09,24{closed_by}\n'
    assert 'row 2: a cell is too long, or a quote (") is not closed' in refusal(tmp_path, orders)


def test_rows_are_numbered_by_line_past_a_cell_with_a_line_break(tmp_path):
    orders = f'{HEADER},note\nA,1,P,1,1,2027-01-09,"ring\nfirst"\nB,1,P,x,1,2027-01-09,\n'
    assert refusal(tmp_path, orders) == 'orders, row 4, column "quantity": "x" is not a number.'


def test_an_unquoted_decimal_comma_is_not_cut_off(tmp_path):
    assert "row 2 has more cells" in refusal(tmp_path, stock="product,quantity\nP,12,5\n")


@pytest.mark.parametrize(
    "stock, message",
    [
        (b"", "stock is empty"),
        (codecs.BOM_UTF8 + b"\n \n", "stock is empty"),
        (b"%PDF-1.7\n\x00\xff\x01stream", "neither text nor an .xlsx workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "is not an .xls workbook with no password"),
        (ORDERS, "is the header of orders, but --stock needs the stock"),
    ],
)
def test_the_wrong_kind_of_file_is_named_for_what_it_is(tmp_path, stock, message):
    assert message in refusal(tmp_path, stock=stock)


def test_an_unknown_header_is_read_once_it_is_mapped(tmp_path):
    orders = ORDERS.replace("due_date", "Promised")
    message = refusal(tmp_path, orders)
    assert '"Promised"' in message and "--column orders:due_date=HEADER" in message
    assert read(tmp_path, orders, columns={"due_date": "promised"}) == read(tmp_path)


def test_two_headers_for_one_column_are_not_guessed_between(tmp_path):
    stock = "Código,Artículo,Existencias\n007,Pizarra,5\n"
    assert '"Código", "Artículo" could each be the product' in refusal(tmp_path, stock=stock)


def test_a_mapping_that_matches_nothing_is_refused(tmp_path):
    assert 'no column for tone ("Colour")' in refusal(tmp_path, columns={"tone": "Colour"})
    assert '"tint" is none of order,' in refusal(tmp_path, columns={"tint": "Colour"})


def test_a_column_that_may_be_the_tone_is_not_passed_over_in_silence(tmp_path, caplog):
    read(tmp_path, stock=STOCK.replace("tone", "Batch colour"))
    assert 'no column is read as the tone. If it is among "Batch colour"' in caplog.text


@pytest.mark.parametrize(
    "total",
    [
        "TOTAL,,,1367.25",
        "Total existencias:,,,1367.25",
        "007 Total,,,1355",
        "007,Subtotal,,1355",
        ",,Suma,1367.25",
        ",,,1367.25",
    ],
)
def test_a_total_row_is_left_out_with_a_warning(tmp_path, caplog, total):
    assert read(tmp_path, stock=STOCK + total) == read(tmp_path)
    assert "left out as a total: row 5" in caplog.text


def test_a_last_row_that_is_not_the_sum_lacks_its_product(tmp_path):
    assert 'row 5, column "product": the cell is empty' in refusal(tmp_path, stock=STOCK + ",,,9")


def test_the_word_total_alone_makes_no_total(tmp_path):
    book = read(
        tmp_path,
        f"{HEADER}\nTotal,1,Total White,1,1,2027-01-09\n",
        "product,tone,quantity\nTotal White,,1\nTOTAL,A1,2\n",
    )
    assert [order.order for order in book.orders] == ["Total"]
    assert [each.product for each in book.stock] == ["Total White", "TOTAL"]


def test_data_above_the_header_is_not_dropped_in_silence(tmp_path, caplog):
    read(tmp_path, stock="P,A,1,5\n" + STOCK)
    assert "left out above the header: row 1" in caplog.text
