"""Orders whose lines must match, and the codes that they hold."""

from tests.support.events import LATER, committed


def matching(terms, **names):
    for line in terms["data"]["lines"]:
        line |= names
    return terms


def floor_and_decor(name="O", days=LATER, **more):
    return matching(committed(name, days, ("F", 50), ("D", 10), **more), same_caliber="hall")


def call_off(name, quantity, days=LATER, project="Tower", **more):
    terms = committed(name, days, ("P", quantity), project=project, **more)
    return matching(terms, same_tone="front")


def tones(desk):
    return {line: sublot.split("/")[1] for line, (sublot, _) in desk.reservations.items()}


def calibers(desk):
    return {line: sublot.split("/")[2] for line, (sublot, _) in desk.reservations.items()}
