import ast
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "daemon/relot"

# The list in the docs is the rule: imports point down it.
LAYERS = re.findall(r"(?m)^\| `(\w+)(?:/|\.py)` \|", (ROOT / "docs/architecture.md").read_text())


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
    pure = "base64 binascii bisect codecs collections contextlib dataclasses datetime decimal "
    pure += "contextvars itertools msgspec operator re relot typing"
    for path in PACKAGE.glob("domain/*.py"):
        assert {name.split(".")[0] for name in imports(path)} <= set(pure.split()), path
        assert not re.search(r"\.(now|today)\(|\bopen\(", path.read_text()), path
