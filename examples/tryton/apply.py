"""Makes the swaps of relot's worklist in Tryton, over JSON-RPC, and reads each one back.

    TRYTON_PASSWORD=... python apply.py http://127.0.0.1:8000/DATABASE USER http://127.0.0.1:8080

It stores nothing, and may be killed at any moment: `relot sync` tells relot how far it got, and
the worklist then holds the rest. README.md, beside it, explains more.
"""

import base64
import json
import os
import sys
import time
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, urlopen

SHIPMENT, MOVE, LOT = "stock.shipment.out", "stock.move", "stock.lot"
PAUSE_SECONDS = 2


class NotNow(Exception):
    """Tryton is not as the swap expects. A later worklist will know better."""


def fetch(url, authorization, body=None):
    request = Request(url, body and json.dumps(body).encode(), {"Content-Type": "application/json"})
    if authorization:
        request.add_unredirected_header("Authorization", authorization)
    with urlopen(request, timeout=120) as answer:
        return json.load(answer)


class Tryton:
    def __init__(self, url, user, password):
        self.url, self.session = f"{url.rstrip('/')}/rpc/", None
        number, key = self.rpc("common.db.login", user, {"password": password})[:2]
        self.session = "Session " + base64.b64encode(f"{user}:{number}:{key}".encode()).decode()
        self.context = self.rpc("model.res.user.get_preferences", True, {})

    def rpc(self, method, *params):
        answer = fetch(self.url, self.session, {"id": 1, "method": method, "params": params})
        if "error" in answer:
            raise NotNow(f"Tryton refuses {method}: {answer['error']}")
        return answer["result"]

    def call(self, model, method, *params):
        return self.rpc(f"model.{model}.{method}", *params, self.context)

    def find(self, model, domain, *fields):
        return self.call(model, "search_read", domain, 0, None, None, fields)


class Shipment:
    """Its lines are its outgoing moves. Each is fed by inventory moves, which take the lots."""

    def __init__(self, tryton, number):
        self.tryton, self.number = tryton, number
        domain = [("number", "=", number), ("state", "in", ["waiting", "assigned"])]
        if len(found := tryton.find(SHIPMENT, domain, "id")) != 1:
            raise NotNow(f"shipment {number} is being picked, or has gone")
        self.id = found[0]["id"]

    def moves(self):
        """The inventory moves, by line."""
        domain = [("shipment", "=", f"{SHIPMENT},{self.id}"), ("origin", "like", f"{MOVE},%")]
        domain += [("state", "!=", "cancelled"), ("quantity", ">", 0)]
        lines = {}
        for move in self.tryton.find(MOVE, domain, "origin", "product", "state", "lot.number"):
            lines.setdefault(move["origin"].partition(",")[2], []).append(move)
        return lines

    def lots(self):
        """By line, the lot that all of it is assigned to, or None. Goods with no lots give ""."""
        held = {}
        for line, moves in self.moves().items():
            lots = {m["state"] == "assigned" and (m["lot."] or {}).get("number", "") for m in moves}
            held[line] = lots.pop() if len(lots) == 1 and False not in lots else None
        return held

    def release(self):
        """Tryton releases only whole shipments, and makes new inventory moves as it does."""
        self.tryton.call(SHIPMENT, "wait", [self.id])
        if any(lot is not None for lot in self.lots().values()):
            raise NotNow(f"shipment {self.number} is still assigned")

    def assign(self, lots):
        for line, [move, *_] in self.moves().items():
            domain = [("product", "=", move["product"]), ("number", "=", lots[line])]
            found = self.tryton.find(LOT, domain, "id")
            self.tryton.call(
                MOVE, "write", [move["id"]], {"lot": found[0]["id"] if found else None}
            )
        self.tryton.call(SHIPMENT, "assign_try", [self.id])
        # If stock is short, that raises nothing: it assigns a part, and leaves the rest a draft.
        if (held := self.lots()) != lots:
            self.release()
            raise NotNow(f"shipment {self.number} got {held}, not {lots}, so it was released")

    def has_lots(self, line):
        product = self.moves()[line][0]["product"]
        return bool(self.tryton.call(LOT, "search", [("product", "=", product)], 0, 1, None))


def make(tryton, swap):
    """Everything is checked before anything changes, as the worklist may be a poll behind."""
    ends = {}  # by shipment and line: the lot before the swap, and after it
    for step in swap["steps"]:
        old, new = (step[end] and step[end]["tone"] for end in ("old", "new"))
        lines = ends.setdefault(step["order"], {})
        lines[step["line"]] = lines.get(step["line"], [old])[0], new

    work = {}  # by shipment: the lots that it is to have, or None
    gains = {order["order"] for order in swap["gains"]}
    for number, lines in ends.items():
        shipment = Shipment(tryton, number)
        held = shipment.lots()
        if any(line not in held or held[line] not in (*both, None) for line, both in lines.items()):
            raise NotNow(f"shipment {number} has changed")
        wanted = held | {line: new for line, (_, new) in lines.items()}
        for line in wanted.keys() - lines.keys():
            if not wanted[line]:
                wanted[line] = None if shipment.has_lots(line) else ""
        # A shipment is assigned whole or not at all.
        if None in wanted.values() and number in gains:
            raise NotNow(f"shipment {number} has lost a lot")
        if None in wanted.values():
            if any(held[line] is not None for line in lines):
                work[shipment] = None
        elif wanted != held:
            work[shipment] = wanted

    for shipment in work:
        shipment.release()
        print(f"Swap {swap['id']}: released {shipment.number}", flush=True)
    for shipment, lots in work.items():
        if lots:
            shipment.assign(lots)
            print(f"Swap {swap['id']}: assigned {shipment.number} to {lots}", flush=True)


def main(tryton_url, user, relot_url, site="main"):
    token, tryton = os.environ.get("RELOT_API_TOKEN"), None
    worklist = f"{relot_url}/v1/worklist?{urlencode({'site': site})}"
    while True:
        try:
            tryton = tryton or Tryton(tryton_url, user, os.environ["TRYTON_PASSWORD"])
            for swap in fetch(worklist, token and f"Bearer {token}")["swaps"]:
                try:
                    make(tryton, swap)
                except NotNow as why:
                    print(f"Swap {swap['id']} is left for now: {why}", file=sys.stderr)
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError) and error.code == 401 and not tryton:
                sys.exit("Tryton refuses the user or the password.")
            print(f"{getattr(error, 'url', 'No answer')}: {error}", file=sys.stderr)
            tryton = None  # its session may have expired
        time.sleep(PAUSE_SECONDS)


if __name__ == "__main__":
    main(*sys.argv[1:])
