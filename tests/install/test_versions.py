"""The wheel, installed outside the checkout at both ends of what pyproject.toml allows."""

import os
import re
import shutil
import subprocess
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from uv import find_uv_bin

from tests.support.processes import environment, require

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PYTHONS = [name.split()[-1] for name in PROJECT["classifiers"] if ":: Python :: 3." in name]

# Gurobi stays at its pin, as the free licence in an older gurobipy has expired.
_EXTRAS = "postgresql", "mysql"
_TEST_TOOLS = "pytest", "pytest-timeout", "hypothesis", "jsonschema", "playwright", "xlwt"
_RULES = re.search(r"(?m)^RULES := (.*)", (ROOT / "Makefile").read_text())[1].split()
_READMES_JOB = (
    "tests/manual/test_commands.py::test_a_pages_commands_work_and_print_what_it_shows[README.md]",
    "tests/sync/test_readme.py",
)


def _run(*command):
    done = subprocess.run(command, cwd=ROOT, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, (done.stdout + done.stderr)[-6_000:]
    return done.stdout


def _python(version):
    """A launcher of that name may stand on the PATH with no such Python behind it."""
    name = f"python{version}"
    for folder in [ROOT / ".cache" / name / "bin", *os.get_exec_path()]:
        found = shutil.which(name, path=folder)
        if found and not subprocess.run([found, "-V"], capture_output=True).returncode:
            return found
    return require(f"a working {name}")


def _lowest():
    extras = [each for extra in _EXTRAS for each in PROJECT["optional-dependencies"][extra]]
    return [each.replace(">=", "==") for each in PROJECT["dependencies"] + extras]


def test_every_dependency_has_a_lowest_version():
    assert [each for each in _lowest() if "==" not in each] == []


def _try_out(wheel, folder, version, pins):
    uv, python = find_uv_bin(), folder / "venv/bin/python"
    _run(uv, "venv", "--python", _python(version), folder / "venv")
    package = f"{wheel}[gurobi,{','.join(_EXTRAS)}]"
    pinned = (ROOT / "constraints.txt").read_text().split()
    constraints = [each for each in pinned if "gurobi" in each] if pins else ["-cconstraints.txt"]
    _run(uv, "pip", "install", "--python", python, *constraints, package, *pins, *_TEST_TOOLS)

    assert str(folder) in _run(python, "-c", "import relot; print(relot.__file__)")
    tests = *_RULES, *_READMES_JOB, "tests/install/test_portable.py"
    options = "-q", "-p", "no:cacheprovider", f"--basetemp={folder / 'tests'}", "-m", "not slow"
    _run(python, "-m", "pytest", *options, *tests)


def test_the_rules_and_the_readmes_job_hold_on_the_newest_python_and_the_lowest_versions(tmp_path):
    """Side by side, as each takes minutes."""
    _run(find_uv_bin(), "build", "--wheel", "--python", _python(PYTHONS[0]), "--out-dir", tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with ThreadPoolExecutor() as pool:
        newest = pool.submit(_try_out, wheel, tmp_path / "newest", PYTHONS[-1], [])
        lowest = pool.submit(_try_out, wheel, tmp_path / "lowest", PYTHONS[0], _lowest())
    newest.result()
    lowest.result()
