"""Which codes the groups of lines that must match have taken, by shipments and reservations."""

from collections import defaultdict


def laid(truth):
    """By group, the codes of the first load that its customer still has. One load may mix two."""
    loads = defaultdict(list)
    for order in truth.shipped_for_groups.values():
        for line in order.lines.values():
            for group in order.groups_of(line):
                loads[group] += [(when, c) for s, when in line.since if (c := group.code(s))]
    return {
        group: {code for when, code in own if when == min(own)[0]}
        for group, own in loads.items()
        if own
    }


def reserved(truth, held):
    """By group, the codes of these reservations, which are given as {line: (sublot, quantity)}."""
    codes = defaultdict(set)
    for line, (sublot, _) in held.items():
        for group in need.groups if (need := truth.need(line)) else ():
            if code := group.code(sublot):
                codes[group].add(code)
    return dict(codes)


def check(truth, held, is_exact, seen):
    """With `is_exact`, relot knows of every shipment too."""
    first = laid(truth) if is_exact else {}
    for group, codes in reserved(truth, held).items():
        seen["groups checked"] += 1
        assert len(codes) == 1, f"{group} is mixed: {sorted(codes)}"
        if group in first:
            seen["groups checked against their first shipment"] += 1
            assert codes <= first[group], f"{group} has {codes}, and {first[group]} was laid"


def settled(truth, held, if_unsure=""):
    """The code that each group must keep to, beside these reservations, as ((group, code), ...).

    A mixed first load leaves it unsure. "" then suits only sublots with no code, and None any.
    """
    codes = laid(truth) | reserved(truth, held)
    return tuple((group, min(own) if len(own) == 1 else if_unsure) for group, own in codes.items())
