"""What a site holds after one poll of some queries."""

import json

from tests.support.desk import Desk
from tests.sync.erp import contents_of
from tests.sync.wire import Wire, poller_of

NO_ORDERS = """SELECT 'O' AS "order", 'P' AS product, 1 AS quantity, '2027-01-01' AS due_date
               FROM (SELECT 1) one WHERE 1 = 0"""
SOME_STOCK = "SELECT 'P' AS product, 'A' AS tone, 50 AS quantity"


def queries(orders=NO_ORDERS, stock=SOME_STOCK):
    return f"[orders]\nquery = {json.dumps(orders)}\n[stock]\nquery = {json.dumps(stock)}\n"


class Reader:
    def __init__(self, url, folder):
        self.url, self._folder = url, folder

    def poller(self, orders=NO_ORDERS, stock=SOME_STOCK, plant="Europe/Madrid", **keys):
        self._desk = Desk()
        tables = queries(orders, stock) + f'[relot]\ntime_zone = "{plant}"\n'
        return poller_of(self, Wire(self._desk), self._folder, tables, **keys)

    def stock(self, query, **keys):
        """The quantities by tone, as text."""
        self.poller(stock=query, **keys).poll()
        return {key[1]: str(n) for key, n in contents_of(self._desk.site.portfolio)[1].items() if n}

    def orders(self, query, **keys):
        """Each order's due date and amount, as text."""
        self.poller(query, **keys).poll()
        lines = contents_of(self._desk.site.portfolio)[0]
        return {order: f"{line[3]} {line[6]}" for (order, _), line in lines.items()}
