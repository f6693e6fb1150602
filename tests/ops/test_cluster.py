"""The chart, installed by Helm on a real control plane."""

import pytest
import yaml

from tests.ops.chart import CHART, RELEASES, documented
from tests.ops.cluster import Namespace, running_cluster
from tests.ops.tools import Refused
from tests.support.processes import eventually

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("kubernetes")]

IMAGE = "own/relot:" + yaml.safe_load((CHART / "Chart.yaml").read_text())["appVersion"]
EMBEDDED = {
    "image": {"repository": "own/relot"},
    "apiToken": {"existingSecret": "token"},
    "config": {"time_zone": "Europe/Madrid"},
    "networkPolicy": {"enabled": True},
    "podDisruptionBudget": {"enabled": True},
    "dashboard": {"enabled": True},
}
BROKERS = {"brokers": ["kafka:9092"], "sasl": {"existingSecret": "account"}}
KAFKA = EMBEDDED | {"mode": "kafka", "kafka": BROKERS}
LINKS = {
    "sync": {"enabled": True, "database": {"existingSecret": "erp"}, "exportsClaim": "exports"},
    "mirror": {"enabled": True, "database": {"existingSecret": "warehouse"}},
}
from_each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
with_and_without_reuse = pytest.mark.parametrize("reuse", [True, False], ids=["reused", "given"])


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


@pytest.fixture
def tiles(cluster):
    return Namespace(cluster)


def images(tiles):
    return sorted(pod["spec"]["containers"][0]["image"] for pod in tiles.all("pods"))


def uids(tiles, kind):
    return {each["metadata"]["uid"] for each in tiles.all(kind)}


def templates(tiles):
    return {each["metadata"]["name"]: each["spec"]["template"] for each in tiles.all("deployments")}


def upgrade(tiles, values, reuse):
    if reuse:
        return tiles.helm("upgrade", "plant", CHART, "--reuse-values")
    return tiles.helm("upgrade", "plant", CHART, values=values)


@pytest.mark.parametrize(
    ("values", "pods"),
    [(EMBEDDED, 3), (KAFKA, 4), (EMBEDDED | documented("tokenFile"), 4)],
    ids=["embedded", "kafka", "sidecar"],
)
def test_an_install_makes_its_pods_at_the_restricted_level(tiles, values, pods):
    tiles.helm("install", "plant", CHART, values=values | LINKS)
    for template in templates(tiles).values():
        tiles.try_pod(template)  # which says why, where a controller would only try again
    eventually(lambda: images(tiles) == [IMAGE] * pods)


def test_the_restricted_level_refuses_a_pod_that_may_gain_privileges(tiles):
    tiles.helm("install", "plant", CHART, "--set", "securityContext.allowPrivilegeEscalation=true")
    with pytest.raises(Refused, match=r"violates PodSecurity.*allowPrivilegeEscalation"):
        tiles.try_pod(templates(tiles)["plant-relot"])


@from_each_release
@with_and_without_reuse
def test_an_upgrade_and_a_rollback_replace_the_pod_and_keep_the_volume(tiles, release, reuse):
    tiles.helm("install", "plant", release, values=EMBEDDED)
    old, before = eventually(lambda: images(tiles)), templates(tiles)
    [claim] = uids(tiles, "persistentvolumeclaims")
    assert old != [IMAGE]

    upgrade(tiles, EMBEDDED, reuse)
    eventually(lambda: images(tiles) == [IMAGE])
    assert "Europe/Madrid" in str(tiles.all("configmaps"))

    tiles.helm("rollback", "plant")
    eventually(lambda: images(tiles) == old)
    assert templates(tiles) == before
    assert uids(tiles, "persistentvolumeclaims") == {claim}


@from_each_release
@with_and_without_reuse
def test_on_kafka_an_upgrade_starts_a_new_pod_before_it_stops_an_old_one(tiles, release, reuse):
    tiles.helm("install", "plant", release, values=KAFKA)
    eventually(lambda: len(images(tiles)) == 2)
    old = uids(tiles, "pods")
    upgrade(tiles, KAFKA, reuse)
    eventually(lambda: images(tiles).count(IMAGE) == 1)
    assert old < uids(tiles, "pods")  # the new one is never ready here


@from_each_release
def test_new_values_can_be_set_beside_reused_ones(tiles, release):
    tiles.helm("install", "plant", release, values=EMBEDDED)
    upgrade(tiles, EMBEDDED, reuse=True)
    tiles.helm("upgrade", "plant", CHART, "--reuse-values", values=LINKS | {"profile": "on-time"})
    eventually(lambda: images(tiles) == [IMAGE] * 3)
    [sync] = templates(tiles)["plant-relot-sync"]["spec"]["containers"]
    assert sync["resources"]["limits"] == {"memory": "1Gi"}


def test_a_change_of_settings_alone_replaces_the_pods_that_read_them(tiles):
    def replaced_by(change):
        before = templates(tiles)
        tiles.helm("upgrade", "plant", CHART, "--reuse-values", "--set", change)
        return {name for name, template in templates(tiles).items() if template != before[name]}

    tiles.helm("install", "plant", CHART, values=EMBEDDED | LINKS)
    eventually(lambda: len(images(tiles)) == 3)
    old, every = uids(tiles, "pods"), set(templates(tiles))
    assert replaced_by("service.type=ClusterIP") == set()
    assert replaced_by("sync.file=every = 5") == {"plant-relot-sync"}
    assert replaced_by("config.delivery_days=5") == every
    assert replaced_by("profile=on-time") == every
    eventually(lambda: len(now := uids(tiles, "pods")) == 3 and not now & old)


def test_an_upgrade_says_so_if_a_reused_tag_holds_the_old_image(tiles):
    tiles.helm("install", "plant", RELEASES["1.0.0-first"], "--set", "image.tag=1.0.0")
    assert "holds the pods at 1.0.0" in upgrade(tiles, {}, reuse=True)
    notes = tiles.helm("upgrade", "plant", CHART, "--reuse-values", "--set", "image.tag=")
    assert "holds the pods" not in notes
