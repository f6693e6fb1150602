"""`helm upgrade --reuse-values` gives this chart the values.yaml of an older release."""

import shutil

import pytest
import yaml

from tests.ops.chart import CHART, RELEASES, first, pod_of, render
from tests.ops.tools import helm

FILL = '{{- include "relot.fillValues" . -}}\n'


def overlaid(below, above):
    if not (isinstance(below, dict) and isinstance(above, dict)):
        return above
    return below | {key: overlaid(below.get(key), value) for key, value in above.items()}


@pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
def test_each_value_that_a_release_lacks_gets_its_default(release, tmp_path):
    old = helm("show", "values", release)
    chart = shutil.copytree(CHART, tmp_path / "relot")
    (chart / "values.yaml").write_text(old)
    (chart / "templates/seen.yaml").write_text(FILL + "kind: Seen\nseen: {{ toJson .Values }}")
    expected = overlaid(yaml.safe_load((CHART / "values.yaml").read_text()), yaml.safe_load(old))
    assert first(render({}, chart), "Seen")["seen"] == expected, "Mend files/later-values.yaml"


def test_every_template_fills_the_values_before_it_reads_them():
    starts = {path.name: path.read_text().startswith(FILL) for path in CHART.glob("templates/*")}
    assert [name for name, does in starts.items() if not does] == ["_helpers.tpl"]


def test_a_default_that_was_taken_out_stays_out():
    """As on OpenShift, which chooses the user itself."""
    sync = {"enabled": True, "resources": {"limits": None}}
    values = {"podSecurityContext": None, "sync": sync, "apiToken": {"existingSecret": "token"}}
    pod = pod_of([m for m in render(values) if m["metadata"]["name"] == "plant-relot-sync"])["spec"]
    assert not pod["securityContext"]
    assert list(pod["containers"][0]["resources"]) == ["requests"]
