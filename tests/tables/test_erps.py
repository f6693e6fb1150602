"""The layouts of real ERPs need no flag. The rows are invented, and were written by a model."""

from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from relot.tables import words
from relot.tables.kinds import KINDS
from tests.tables.exports import demand, read, refusal, supply

# In each, order S1 is still to get 6 of P, worth 60, on 13 January.
ORDERS = {
    "Odoo": """\
Order Reference;Customer;Delivery Date;Status;Total;Order Lines/Product;Order Lines/Quantity;\
Order Lines/Delivery Quantity;Order Lines/Unit Price
S1;Hotel;2027-01-13 09:00:00;Sales Order;145.2;[Q] Oak;2.0;2.0;10.0
;;;;;[P] Slate;10.0;4.0;10.0
S2;School;;Quotation Sent;12.1;[Q] Oak;1.0;0.0;10.0
;;;;;[P] Slate;1.0;0.0;10.0""",
    "Odoo by field name": """\
id;name;commitment_date;state;order_line/product_id;order_line/product_uom_qty;\
order_line/qty_delivered;order_line/price_subtotal
x1;S1;2027-01-13 09:00:00;done;[P] Slate;10.0;4.0;100.0
x2;S2;2027-01-13 09:00:00;sent;[P] Slate;10.0;0.0;100.0""",
    "Odoo in Spanish": """\
Referencia del pedido;Fecha de entrega;Estado;Líneas del pedido/Producto;\
Líneas del pedido/Cantidad;Líneas del pedido/Subtotal
S1;2027-01-13;Pedido de venta;[P] Pizarra;6;60
S2;2027-01-13;Presupuesto;[P] Pizarra;6;60""",
    "ERPNext": """\
ID;Customer;Delivery Date;Status;ID (Items);Item Code (Items);Delivery Date (Items);\
Quantity (Items);Delivered Qty (Items);UOM (Items);Amount (Items);Amount (Company Currency) (Items)
S1;Hotel;2027-02-01;To Deliver and Bill;a1;Q;2027-02-01;1;1;Nos;9;10
;;;;a2;P;2027-01-13;10;4;Square Meter;90;100
S2;School;2027-02-01;Closed;a3;P;2027-02-01;5;1;Square Meter;45;50""",
    "Business Central": """\
Document Type;Document No.;Sell-to Customer No.;Type;No.;Description;Location Code;Quantity;\
Unit of Measure Code;Line Amount Excl. VAT;Shipment Date;Outstanding Quantity
Quote;S1;C1;Item;P;Slate;MAIN;3;M2;30.00;1/20/2027;3
Order;S1;C1;Item;P;Slate;MAIN;10;M2;100.00;1/13/2027;6
Order;S1;C1;G/L Account;6100;Freight;;1;;20.00;1/13/2027;1
Order;S1;C1;;;Ring first;;;;;;""",
    "Business Central in Italian": """\
Tipo documento;Nr. documento;Tipo;Nr.;Quantità;Importo riga IVA esclusa;Data spedizione;\
Quantità inevasa
Ordine;S1;Articolo;P;10;100,00;13/01/2027;6
Offerta;S2;Articolo;P;10;100,00;13/01/2027;10""",
    "SAP VA05": """\
Document Date;Sales Document Type;Sales Document;Sales Document Item;Sold-to Party;Material;\
Order Quantity (Item);Sales Unit;Net Value (Header);Net Value (Item);Delivery Date;\
Overall Status;Reason for Rejection
01.12.2026;OR;S1;10;C1;P;6;M2;90,00;60,00;13.01.2027;A;
01.12.2026;OR;S1;20;C1;Q;3;M2;90,00;30,00;13.01.2027;A;02
01.12.2026;OR;S2;10;C1;P;3;M2;30,00;30,00;13.12.2026;C;
01.12.2026;RE;S3;10;C1;P;3;M2;30,00;30,00;13.12.2026;A;""",
    "SAP in Spanish, as text": """\
01.01.2027  Lista de pedidos  1
------------------------------------------------------------------------------
|Documento de ventas|Pos.|Material|Cantidad de pedido|Valor neto|Fecha entrega|
|----------------------------------------------------------------------------|
|S1                 |10  |P       |6,000             |60,00     |13.01.2027   |
------------------------------------------------------------------------------
01.01.2027  Lista de pedidos  2
|*                  |    |        |6,000             |60,00     |             |""",
    "SAP Business One": """\
#;Doc. No.;Customer/Vendor Name;Item No.;Item Description;Quantity;Remaining Open Quantity;\
Row Delivery Date;Row Total;Row Status
1;S1;Hotel;P;Slate;10;6;13.01.27;100.00;O
2;S2;Hotel;P;Slate;10;;13.01.27;100.00;O
3;S3;Hotel;P;Slate;10;10;13.01.27;100.00;C""",
    "Portuguese": """\
Pedido;Item;Produto;Qtde;Qtde entregue;Valor total;Data de entrega;Situação
S1;1;P;10;4;R$ 100,00;13/01/2027;Em aberto
S2;1;P;10;0;R$ 100,00;13/01/2027;Orçamento""",
}
# In each, 5 of P can serve, from lot L.
STOCK = {
    "Odoo": "Product;Location;Lot/Serial Number;Inventoried Quantity;Available Quantity\n"
    "[P] Slate;WH/Stock;L;5;1\n[P] Slate;Partners/Customers;L;9;9",
    "ERPNext": "Item;Item Name;Warehouse;Batch;Opening Qty;In Qty;Balance Qty\n"
    "P;Slate;S - T;L;1;4;5",
    "Business Central": "Entry Type;Document No.;Item No.;Lot No.;Quantity;Remaining Quantity\n"
    "Output;D1;P;L;9;5\nSale;D2;P;L;-4;0",
    "SAP MB52": "Material;Material Description;Plant;Batch;Unrestricted;Value Unrestricted;"
    "Quality Inspection;Blocked\nP;Slate;1000;L;5;50;1;2",
    "SAP MB52 in Spanish": "Material;Centro;Lote;Libre utilización;Inspecc.de calidad\nP;1;L;5;2",
    "SAP MB52 in Portuguese": "Material;Cen.;Lote;Utilização livre;Em contr.qualidade\nP;1;L;5;2",
    "SAP Business One": "Item No.;Batch;Whse;In Stock;Committed;Ordered;Available\n"
    "P;L;01;5;2;9;12\nP;L;01;;;;",
    "Italian": "Codice articolo;Articolo;Lotto;Giacenza;Stato\n"
    "P;Ardesia;L;5;Libero\nP;A;L;2;Bloccato",
}
# In each, 60 of P are still to come from lot M1, on 20 January.
LOTS = {
    "relot": "lot;product;quantity;date\nM1;P;60;2027-01-20\nM2;P;60;",
    "Odoo": "Reference;Product;Quantity To Produce;Scheduled Date;State\n"
    "M1;[P] Slate;60;2027-01-20 08:00:00;Confirmed\nM2;[P] Slate;60;2026-12-20 08:00:00;Done",
    "ERPNext": "ID;Status;Item To Manufacture;Qty To Manufacture;Manufactured Qty;"
    "Planned End Date\n"
    "M1;In Process;P;100;40;20-01-2027\nM2;Cancelled;P;100;0;20-01-2027",
    "Business Central": "Status;No.;Source No.;Quantity;Due Date\n"
    "Firm Planned;M1;P;60;1/20/2027\nSimulated;M2;P;60;1/20/2027",
    "SAP": "Order;Material;Order quantity (GMEIN);Delivered quantity (GMEIN);Basic finish date;"
    "System Status\nM1;P;100;40;20.01.2027;REL  PRT  PDLV\nM2;P;100;40;20.01.2027;TECO PRT",
}


@pytest.mark.parametrize("erp", ORDERS)
def test_an_erps_orders_need_no_flag(tmp_path, caplog, erp):
    book = read(tmp_path, ORDERS[erp], "product,quantity\nP,1\n")
    assert (demand(book), book.orders[0].due_date) == (["S1 P 6 60"], date(2027, 1, 13))
    assert "pass --" not in caplog.text


@pytest.mark.parametrize("erp", STOCK)
def test_an_erps_stock_needs_no_flag(tmp_path, caplog, erp):
    assert supply(read(tmp_path, ORDERS["Portuguese"], STOCK[erp])) == ["P L 5"]
    assert "pass --" not in caplog.text


@pytest.mark.parametrize("erp", LOTS)
def test_an_erps_production_orders_need_no_flag(tmp_path, erp):
    book = read(tmp_path, lots=LOTS[erp])
    [lot] = book.lots
    assert (lot.lot, lot.product, lot.quantity, lot.date) == ("M1", "P", 60, date(2027, 1, 20))
    assert sum(book.left_out["lots"].values()) == 1


def lot_with(split):
    return f"lot,product,quantity,date,split\nM1,P,60,2027-01-20,{split}\n"


@pytest.mark.parametrize("split", ["70/20/10", "0.7;0.2;0.1", "70% / 20% / 10%"])
def test_a_split_is_read_as_shares(tmp_path, split):
    [lot] = read(tmp_path, lots=lot_with(split)).lots
    assert lot.split == [Decimal("0.7"), Decimal("0.2"), Decimal("0.1")]


@pytest.mark.parametrize("split", ["70/40", "most", "70//30"])
def test_a_split_that_is_none_is_refused(tmp_path, split):
    assert f'lots, row 2, column "split": "{split}"' in refusal(tmp_path, lots=lot_with(split))


def test_only_an_export_with_a_table_of_lots_speaks_for_the_plans(tmp_path):
    without, empty = read(tmp_path), read(tmp_path, lots="lot,product,quantity,date\n")
    assert [list(book.events("x"))[-1].data.with_lots for book in (without, empty)] == [False, True]


def test_a_letter_means_a_status_only_in_its_own_erp(tmp_path):
    orders = "order,product,quantity,amount,due_date,status\nA,P,1,1,2027-01-09,C\n"
    assert demand(read(tmp_path, orders)) == ["A P 1 1"]


def test_a_user_can_add_headers(tmp_path):
    headers = {"product": ["Artikel"], "quantity": ["Bestand"], "lot": ["Charge"]}
    book = read(tmp_path, stock="Artikel,Charge,Bestand\nP,L,5\n", headers=headers)
    assert supply(book) == ["P L 5"]


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_no_header_names_two_columns_and_no_erp_names_an_unknown_one(kind):
    headers = (set().union(*words.ranks(kind.name, column)) for column in kind.columns)
    assert [name for name, n in Counter(h for each in headers for h in each).items() if n > 1] == []
    for erp in words.erps(kind.name):
        assert set(erp.columns) <= set(kind.columns)
        assert set(erp.values.values()) <= set(words.meanings(kind.name))
