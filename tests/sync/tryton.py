"""A real Tryton on SQLite. It is GPL, so it runs from an environment of its own."""

import os
import subprocess
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from runpy import run_path

from tests.support.events import TODAY
from tests.support.processes import Server, eventually, free_port, require

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/tryton"
PASSWORD = "tiles-and-tones"

_BIN = ROOT / ".venv-tryton/bin"  # .ci/run makes it
PROGRAM = run_path(str(EXAMPLE / "apply.py"))


@contextmanager
def running_tryton(folder):
    """Yields the URL of a new database."""
    require(str(_BIN / "trytond"))
    port, log = free_port(), folder / "trytond.log"
    (folder / "erp.sqlite").touch()
    (folder / "password").write_text(PASSWORD)
    (folder / "trytond.conf").write_text(
        f"[database]\nuri = sqlite://\npath = {folder}\n[web]\nlisten = 127.0.0.1:{port}\n"
    )
    own = ["-c", folder / "trytond.conf", "-d", "erp"]
    modules = ["-u", "sale", "stock_lot", "--activate-dependencies", "--email", "a@example.com"]
    variables = os.environ | {"TRYTONPASSFILE": str(folder / "password")}
    subprocess.run([_BIN / "trytond-admin", *own, *modules], env=variables, check=True)
    with (
        log.open("wb") as errors,
        subprocess.Popen([_BIN / "trytond", *own], stderr=errors) as process,
    ):
        try:
            server = Server(process, port, log)
            eventually(lambda: server.request("/rpc/")[0], 120)
            yield f"{server.url}/erp"
        finally:
            process.kill()


class Plant:
    """What the plant's own people do in Tryton."""

    def __init__(self, url):
        self.client = PROGRAM["Tryton"](url, "admin", PASSWORD)
        self.call, self.find = self.client.call, self.client.find
        self._euro = self._create("currency.currency", name="Euro", code="EUR", symbol="€")
        party = self._create("party.party", name="Tiles")
        self._company = self._create("company.company", party=party, currency=self._euro)
        [admin] = self.find("res.user", [("login", "=", "admin")], "id")
        rights = {"companies": [("add", [self._company])], "company": self._company}
        self.call("res.user", "write", [admin["id"]], rights)
        self.client.context = self.client.rpc("model.res.user.get_preferences", True, {})
        self._customer = self._create("party.party", name="Obras", addresses=[("create", [{}])])
        self._address = self._id("party.address", party=self._customer)
        self._unit = self._id("product.uom", name="Square meter")

    def product(self, code, **lots):
        """With its lots in storage. A lot named `none` is goods with no lot."""
        template = self._create(
            "product.template",
            name=code,
            code=code,
            type="goods",
            salable=True,
            default_uom=self._unit,
            sale_uom=self._unit,
            products=[("create", [{}])],
        )
        product = self._id("product.product", template=template)
        for number, quantity in lots.items():
            move = self._create(
                "stock.move",
                product=product,
                unit=self._unit,
                quantity=quantity,
                lot=None
                if number == "none"
                else self._create("stock.lot", number=number, product=product),
                from_location=self._id("stock.location", type="lost_found"),
                to_location=self._id("stock.location", code="STO"),
                company=self._company,
            )
            self.call("stock.move", "do", [move])

    def confirm_sale(self, days, **quantities):
        """Returns the number of its shipment."""
        due = TODAY + timedelta(days)
        lines = [
            {"product": self._id("product.product", code=code), "quantity": quantity}
            | {"unit": self._unit, "unit_price": {"__class__": "Decimal", "decimal": "12.5"}}
            for code, quantity in quantities.items()
        ]
        sale = self._create(
            "sale.sale",
            company=self._company,
            currency=self._euro,
            party=self._customer,
            invoice_address=self._address,
            shipment_address=self._address,
            warehouse=self._id("stock.location", type="warehouse"),
            shipping_date={
                "__class__": "date",
                "year": due.year,
                "month": due.month,
                "day": due.day,
            },
            invoice_method="manual",
            lines=[("create", lines)],
        )
        for button in "quote", "confirm":
            self.call("sale.sale", button, [sale])
        [shipment] = eventually(
            lambda: self.call("sale.sale", "read", [sale], ["shipments"])[0]["shipments"]
        )
        return self.call("stock.shipment.out", "read", [shipment], ["number"])[0]["number"]

    def assign(self, number, **lots):
        for move in self._moves(number):
            if lot := lots.get(move["product."]["code"]):
                found = self._id("stock.lot", number=lot, product=move["product"])
                self.call("stock.move", "write", [move["id"]], {"lot": found})
        self.call(
            "stock.shipment.out", "assign_try", [self._id("stock.shipment.out", number=number)]
        )

    def shipment(self, number):
        """Its state, and by product the lot and the quantity that are assigned."""
        [found] = self.find("stock.shipment.out", [("number", "=", number)], "state")
        return found["state"], {
            move["product."]["code"]: (move["lot."] and move["lot."]["number"], move["quantity"])
            for move in self._moves(number)
            if move["state"] == "assigned"
        }

    def _moves(self, number):
        domain = [("shipment.number", "=", number, "stock.shipment.out")]
        domain += [("from_location.code", "=", "STO")]
        fields = "product", "product.code", "lot.number", "quantity", "state"
        return self.find("stock.move", domain, *fields)

    def _create(self, model, **values):
        return self.call(model, "create", [values])[0]

    def _id(self, model, **values):
        return self.find(model, [(key, "=", value) for key, value in values.items()], "id")[0]["id"]
