"""All that an object holds, to tell whether any of it has changed."""

from array import array
from collections import deque
from datetime import date
from decimal import Decimal

# Caches and the solver, which hold nothing that decides.
_LEFT_OUT = "_options", "_plant", "optimizer"
_PLAIN = str, bytes, int, float, Decimal, date, array, type(None)


def anatomy(root):
    """A list of (path, value), with the sequence of each dict and the written form of each number.

    An object that is met again is given as its first path, so a copy in its place shows too.
    """
    found, paths, queue = [], {}, deque([("", root)])
    while queue:
        path, value = queue.popleft()
        if isinstance(value, _PLAIN) or callable(value):
            found.append((path, repr(value)))
        elif id(value) in paths and not isinstance(value, tuple):
            found.append((path, paths[id(value)][0]))
        else:
            paths[id(value)] = path, value
            found.append((path, type(value).__name__))
            queue += ((f"{path[-80:]}/{name}", part) for name, part in _parts(value))
    return found


def _parts(value):
    if isinstance(value, dict):
        return enumerate(part for pair in value.items() for part in pair)
    if isinstance(value, set | frozenset):
        return enumerate(sorted(value, key=repr))
    if isinstance(value, list | tuple | deque):
        return enumerate(value)
    names = getattr(value, "__struct_fields__", None) or getattr(value, "__slots__", None)
    return ((name, getattr(value, name)) for name in names or vars(value) if name not in _LEFT_OUT)
