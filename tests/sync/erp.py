"""An ERP as three SQL tables, the file that describes it, and the commands that read that file."""

import json
import subprocess
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal

import sqlalchemy as sa

from tests.support.events import TODAY
from tests.support.processes import RELOT, Server, environment, eventually, free_port

_POLLED = "relot_sync_last_success_timestamp_seconds"
_tables = sa.MetaData()
_FIGURE = sa.Numeric(14, 2).with_variant(sa.Float, "sqlite")


def _table(name, texts, figures, *dates):
    columns = [sa.Column(each, sa.Text) for each in texts.split()]
    columns += [sa.Column(each, _FIGURE) for each in figures.split()]
    return sa.Table(name, _tables, *columns, *(sa.Column(each, sa.Date) for each in dates))


LINES = _table(
    "lines",
    "number line customer product tone caliber reserved_tone reserved_caliber",
    "quantity amount",
    "due_date",
)
STOCK = _table("stock", "product tone caliber grade", "quantity")
LOTS = _table("lots", "lot product", "quantity", "date")

QUERIES = """
[orders]
query = '''SELECT number AS "order", line, customer, product, tone, caliber, quantity, amount,
           due_date, reserved_tone, reserved_caliber FROM lines WHERE number NOT LIKE '%:test' '''
[stock]
query = "SELECT product, tone, caliber, grade, quantity FROM stock"
"""
PLANNED = '[lots]\nquery = "SELECT lot, product, quantity, date FROM lots"\n'


class Erp:
    def __init__(self, url):
        self.url = url
        self.engine = sa.create_engine(url, poolclass=sa.NullPool)
        _tables.create_all(self.engine)

    def run(self, *statements):
        with self.engine.begin() as connection:
            for statement in statements:
                connection.execute(sa.text(statement))

    def add(self, table, *rows):
        with self.engine.begin() as connection:
            connection.execute(table.insert(), [dict.fromkeys(table.c.keys()) | r for r in rows])

    def order(self, number, days, product, quantity, held=None, amount=500):
        row = {"number": number, "line": "1", "product": product, "quantity": quantity}
        due_date = TODAY + timedelta(days)
        self.add(LINES, row | {"amount": amount, "due_date": due_date, "reserved_tone": held})

    def stock(self, product, **tones):
        self.add(STOCK, *({"product": product, "tone": t, "quantity": q} for t, q in tones.items()))

    def load(self, book):
        self.add(STOCK, *(_fields(counted, STOCK) for counted in book.stock))
        rows = [
            _fields(line, LINES)
            | {"number": order.order, "customer": order.customer, "due_date": order.due_date}
            | {f"reserved_{code}": getattr(held, code, None) for code in ("tone", "caliber")}
            for order in book.orders
            for line in order.lines
            for held in [order.reserved.get(line.line)]
        ]
        self.add(LINES, *rows)

    def contents(self):
        """To be compared with `contents_of`."""
        with self.engine.connect() as connection:
            lines, stock = (connection.execute(table.select()).all() for table in (LINES, STOCK))
        orders = {
            (row.number, row.line): (
                *(row.product, row.tone or "", row.caliber or "", row.due_date, row.customer),
                *(Decimal(str(row.quantity)), Decimal(str(row.amount)), row.reserved_tone),
            )
            for row in lines
        }
        return orders, {
            (row.product, row.tone or "", row.caliber or ""): Decimal(str(row.quantity))
            for row in stock
            if row.quantity
        }


def contents_of(portfolio):
    orders = {
        (delivery.order.id, line.id): (
            *(line.product, line.tone, line.caliber, delivery.due_date, delivery.order.customer),
            *(line.quantity, line.amount, line.in_erp and line.in_erp.tone),
        )
        for delivery in portfolio.orders.deliveries()
        for line in delivery.lines
    }
    return orders, {key[:3]: sublot.on_hand for key, sublot in portfolio.stock.sublots.items()}


def _fields(struct, table):
    return {name: getattr(struct, name, None) for name in table.c.keys()}  # noqa: SIM118


def describe(folder, tables=QUERIES, url=None, **keys):
    text = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()) + tables
    (folder / "sync.toml").write_text(text + (f'[relot]\nurl = "{url}"\n' if url else ""))
    return folder / "sync.toml"


class Program(Server):
    def metric(self, name, **labels):
        return metric(self, name, **labels)

    def has_polled(self):
        """Waits for a whole poll that began after now."""
        for _ in range(2):
            last = self.metric(_POLLED)
            eventually(lambda t=last: self.metric(_POLLED) > t, 200)


@contextmanager
def started(command, file, **variables):
    """`relot sync` or `relot mirror`, which is killed at the end."""
    port = free_port()
    log = file.with_name(f"{command}-{port}.log")
    arguments = [*RELOT, command, file, "--metrics", f"127.0.0.1:{port}"]
    with (
        log.open("wb") as errors,
        subprocess.Popen(arguments, stderr=errors, env=environment(**variables)) as process,
    ):
        try:
            yield Program(process, port, log)
        finally:
            process.kill()


def mirrored(url):
    """The rows of the mirror's table, to be compared with `reserved`."""
    query = "SELECT order_id, line_id, product, tone, quantity FROM relot_reservations"
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        exists = sa.inspect(connection).has_table("relot_reservations")
        rows = connection.execute(sa.text(query)) if exists else ()
        return {(*row[:-1], Decimal(row[-1])) for row in rows}


def reserved(daemon):
    listed = daemon.get("/v1/reservations")["reservations"]
    return {
        (r["order"], r["line"], r["product"], r["tone"], Decimal(r["quantity"])) for r in listed
    }


def metric(server, name, **labels):
    """The sum of the series with these labels, which is 0 until the server listens."""
    assert server.process.poll() is None, server.log.read_text()
    return sum(
        float(line.split()[-1])
        for line in server.request("/metrics")[1].decode().splitlines()
        if line.startswith(name + "{") and all(f'{k}="{v}"' in line for k, v in labels.items())
    )
