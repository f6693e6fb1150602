import ast
import re
from dataclasses import fields
from pathlib import Path

import pytest

from relot.domain.changes import Changes
from relot.domain.orders import Delivery, Line, Order
from relot.domain.stock import Sublot
from relot.engine.storage.records import LineRecord

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "daemon/relot"

# The list in the docs is the rule: imports point down it.
PAGE = (ROOT / "docs/maintainers/architecture.md").read_text()
LAYERS = re.findall(r"(?m)^\| `(\w+)(?:/|\.py)` \|", PAGE.split("\n## ")[0])

FIELDS = {name for kind in (Order, Delivery, Line, Changes) for name in kind.__struct_fields__}
FIELDS |= {"changes", *(field.name for field in fields(Sublot))}
MUTATORS = (
    "add append clear discard extend insert pop popitem remove reverse setdefault sort update"
)

# Fields are told by their names. These variables hold something else, or an object being built.
NOT_THE_PORTFOLIOS = {
    "simulation/trade.py": "book order line floor decor",
    "desk/overview.py": "total",
    "desk/erp_reservations.py": "tally",
    "desk/worklist_swaps.py": "draft",
    "engine/announce.py": "decision",
    "engine/intake/delivered.py": "done line",
    "engine/intake/imports.py": "line.delivered_from",
    "engine/intake/orders.py": "line",
    "engine/shortage/mend.py": "mend",
    "engine/site.py": "alarm.lines self.unsaved unsaved",
    "engine/storage/entries.py": "portfolio.journals",
    "engine/storage/timelines.py": "line.shipments opening movement portfolio",
    "engine/storage/records.py": "order.lines order.deliveries",
    "optimizer/reduce.py": "components[group[delivery]].lines",
    "simulation/case_study.py": "book",
    "tables/read.py": "book",
    "tables/rows/bad_rows.py": "gaps",
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_architecture_page_lists_every_folder():
    assert {path.stem for path in PACKAGE.glob("[a-z]*") if path.name != "py.typed"} == set(LAYERS)


def test_imports_point_down_the_layers():
    for rank, layer in enumerate(LAYERS):
        for path in [*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")]:
            used = {name.split(".")[1] for name in imports(path) if name.startswith("relot.")}
            assert used <= set(LAYERS[rank:]), path


def test_the_domain_has_no_io_and_no_clock():
    pure = (
        "array base64 binascii bisect codecs collections contextlib dataclasses datetime decimal "
    )
    pure += "contextvars functools itertools msgspec operator re relot typing"
    for path in PACKAGE.glob("domain/**/*.py"):
        assert {name.split(".")[0] for name in imports(path)} <= set(pure.split()), path
        assert not re.search(r"\.(now|today)\(|\bopen\(", path.read_text()), path


def changed_fields(source):
    """Each `owner.field` that is assigned, deleted or changed in place, but for `self.field`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in MUTATORS.split():
            target = node.func.value
            if re.search(r"portfolio\.\w+$", ast.unparse(target)):
                continue  # a part of the portfolio is no container, and this is one of its verbs
        elif isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
            target = node
        else:
            continue
        while isinstance(target, ast.Subscript):
            target = target.value
        is_a_field = isinstance(target, ast.Attribute) and target.attr in FIELDS
        if is_a_field and (owner := ast.unparse(target.value)) != "self":
            yield owner, f"{owner}.{target.attr}"


def test_only_the_domain_changes_orders_deliveries_lines_and_sublots():
    found = [
        (name, field)
        for path in PACKAGE.glob("**/*.py")
        if not (name := str(path.relative_to(PACKAGE))).startswith("domain/")
        for owner, field in changed_fields(path.read_text())
        if not {owner, field} & set(NOT_THE_PORTFOLIOS.get(name, "").split())
    ]
    assert not found, "use a verb of the portfolio, or see NOT_THE_PORTFOLIOS"


@pytest.mark.parametrize(
    "statement",
    [
        "line.sublot = None",
        "x, line.delivery.locked = 1, True",
        "sublot.free -= 1",
        "del sublot.holders[line]",
        "order.history.append(note)",
        "self.portfolio.changes.freed[product] = None",
        "portfolio.changes = Changes()",
        "portfolio.changes.doubts.clear()",
    ],
)
def test_each_way_to_change_a_field_is_noticed(statement):
    assert list(changed_fields(statement))


def test_a_stored_line_has_its_fields_in_the_sequence_of_a_line():
    stored = LineRecord.__struct_fields__
    assert stored == Line.__struct_fields__[: len(stored)]


def test_the_pages_for_maintainers_name_files_that_exist():
    text = PAGE + (ROOT / "docs/maintainers/adding-a-rule.md").read_text()
    paths = [PACKAGE, *PACKAGE.glob("**/*"), *ROOT.glob("*"), *ROOT.glob("tests/**/*")]
    known = [f"{path}{'/' * path.is_dir()}" for path in paths]
    for name in set(re.findall(r"`([\w/]+(?:\.py|/))`", text)):
        assert any(path.endswith(f"/{name}") for path in known), name


def test_the_tests_of_rules_start_no_process():
    [folders] = re.findall(r"(?m)^RULES := (.*)", (ROOT / "Makefile").read_text())
    for folder in folders.split():
        for path in (ROOT / folder).glob("**/*.py"):
            starting = ("subprocess", "tests.support.processes", "tests.kafka")
            assert not [name for name in imports(path) if name.startswith(starting)], path
