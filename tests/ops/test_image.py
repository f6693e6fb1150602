"""What the Dockerfile installs. Its shell is run with stand-ins, as no image is built here."""

import re
import subprocess
import tomllib
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
DRIVERS = re.search(r"(?m)^ +([\w|]+\|\w+)\) extras=", DOCKERFILE)[1].split("|")


def build(**arguments):
    """Each command of the RUN steps that would change the machine is printed instead."""
    steps = re.findall(r"(?m)^RUN (.*)", DOCKERFILE.replace("\\\n", ""))
    script = " && ".join(steps)
    script = re.sub(
        r"(^|&&|\)) +(python|/opt/\S+|apt-get|rm|useradd|install) ", r"\1 echo \2 ", script
    )
    # With no PATH, a command that has no stand-in fails.
    tr = 'tr() { command -p tr "$@"; }; '
    env = {"PATH": "/nowhere", "GUROBI": "false", "DRIVERS": ""} | arguments
    return subprocess.run(["/bin/sh", "-c", tr + script], env=env, capture_output=True, text=True)


def needed(texts, extras=()):
    """The requirements, and in turn those of the ones that are installed here."""
    for each in map(Requirement, texts):
        if not each.marker or any(each.marker.evaluate({"extra": e}) for e in ("", *extras)):
            yield each
            with suppress(metadata.PackageNotFoundError):
                yield from needed(metadata.requires(each.name) or (), each.extras)


@pytest.mark.parametrize("extra", ["gurobi", *DRIVERS])
def test_all_that_the_image_can_install_is_pinned(extra):
    pins = re.findall(r"(?m)^([\w.-]+)==([^\s;]+)", (ROOT / "constraints.txt").read_text())
    pinned = {canonicalize_name(name): version for name, version in pins}
    for each in needed(PROJECT["dependencies"] + PROJECT["optional-dependencies"][extra]):
        version = pinned.get(canonicalize_name(each.name))
        assert version and version in each.specifier, f"constraints.txt must pin {each}"


@pytest.mark.parametrize(
    ("arguments", "package"),
    [
        ({}, "."),
        ({"DRIVERS": "oracle"}, ".[oracle]"),
        ({"GUROBI": "true", "DRIVERS": "mysql,odbc"}, ".[gurobi,mysql,odbc]"),
    ],
)
def test_the_extras_are_installed_at_their_pins_and_odbc_with_its_manager(arguments, package):
    built = build(**arguments)
    assert built.returncode == 0, built.stderr
    assert re.findall(r"pip install .*?(-c .*)", built.stdout) == [f"-c constraints.txt {package}"]
    assert ("unixodbc" in built.stdout) == ("odbc" in package)


def test_an_unknown_driver_stops_the_build_where_pip_would_only_warn():
    built = build(DRIVERS="mysql,postgres")
    assert built.returncode == 2
    assert built.stderr.endswith("not postgres\n")
