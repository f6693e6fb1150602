"""Writes the version of pyproject.toml into the chart, whose image tag follows it."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]

version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
chart = ROOT / "helm/relot/Chart.yaml"
text = re.sub(r"(?m)^version: .*", f"version: {version}", chart.read_text("utf-8"))
chart.write_text(re.sub(r"(?m)^appVersion: .*", f'appVersion: "{version}"', text), "utf-8")
