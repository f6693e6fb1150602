"""Which lines the sales office says must match."""

_PROJECT_LASTS = 60  # facts


def named(plant, line):
    rng = plant.rng
    return line._replace(
        same_tone=rng.choice([None] * 5 + ["floor", "floor", "wall"]),
        same_caliber=rng.choice([None] * 4 + ["floor"] * 3 + ["wall"]),
    )


def some_project(plant):
    number = len(plant.facts) // _PROJECT_LASTS - plant.rng.choice([0, 0, 0, 1])
    return plant.rng.choice([None, f"J{number}"])


def regrouped(plant, order):
    """The office corrects what must match, where the warehouse has not begun."""
    begun = {line for fact in plant.facts for line in fact.lines}
    fresh = [number for number in order.lines if f"{order.name}/{number}" not in begun]
    if len(fresh) == len(order.lines) and plant.rng.random() < 0.5:
        return order._replace(project=some_project(plant))
    return order._replace(lines=order.lines | {n: named(plant, order.lines[n]) for n in fresh})
