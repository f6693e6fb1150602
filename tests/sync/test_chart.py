"""The chart's pods for sync and the mirror, run beside the daemon's as a kubelet would."""

import kubernetes_validate
import pytest

from tests.ops.chart import first, render, running_pod
from tests.ops.tools import Refused
from tests.support.processes import eventually
from tests.sync.erp import QUERIES, metric, mirrored

VALUES = {
    "apiToken": {"existingSecret": "token"},
    "config": {"today": "2027-01-01"},
    "sync": {"enabled": True, "file": QUERIES, "database": {"existingSecret": "erp"}},
    "mirror": {"enabled": True, "database": {"existingSecret": "warehouse"}},
}


def deployment(manifests, name):
    return first([m for m in manifests if m["metadata"]["name"] == name], "Deployment")


def test_the_pods_lead_from_the_erp_to_the_table(erp, tmp_path):
    table = f"sqlite:///{tmp_path}/warehouse.sqlite"
    secrets = {"token": {"token": "t"}, "erp": {"url": erp.url}, "warehouse": {"url": table}}
    manifests = render(VALUES)

    def pod(name, url=None):
        own = deployment(manifests, name)
        [container] = own["spec"]["template"]["spec"]["containers"]
        if url:  # the daemon's settings name its state, which these never open
            container["volumeMounts"].append({"name": "unused", "mountPath": "/var/lib/relot"})
        for variable in container["env"]:
            if variable.get("value") == "http://plant-relot:8080":  # the Service
                variable["value"] = url
        return running_pod([own, *manifests], tmp_path / name, secrets)

    with (
        pod("plant-relot") as daemon,
        pod("plant-relot-sync", daemon.url) as sync,
        pod("plant-relot-mirror", daemon.url),
    ):
        eventually(lambda: len(mirrored(table)) == 3)
        eventually(lambda: metric(sync, "relot_sync_in_step"))


@pytest.mark.parametrize("mode", [{}, {"mode": "kafka", "kafka": {"brokers": ["kafka:9092"]}}])
def test_they_are_valid_and_scraped_and_no_request_for_the_daemon_goes_to_them(mode):
    more = {"serviceMonitor": {"enabled": True}, "networkPolicy": {"enabled": True, "from": []}}
    more["sync"] = VALUES["sync"] | {"exportsClaim": "exports"}
    manifests = render(VALUES | more | mode)
    for manifest in manifests:
        if "coreos" not in manifest["apiVersion"]:
            kubernetes_validate.validate(manifest, "1.37", strict=True)
    for name in "plant-relot-sync", "plant-relot-mirror":
        labels = deployment(manifests, name)["spec"]["template"]["metadata"]["labels"].items()
        services = [m for m in manifests if m["kind"] == "Service"]
        selecting = [s for s in services if s["spec"]["selector"].items() <= labels]
        assert [service["metadata"]["name"] for service in selecting] == [name]
        [rule] = first(manifests, "NetworkPolicy")["spec"]["ingress"]
        admitted = [peer["podSelector"]["matchLabels"].items() for peer in rule["from"]]
        assert any(each <= labels for each in admitted) == (not mode)


def test_sync_with_no_token_is_refused_as_the_daemon_would_not_answer():
    with pytest.raises(Refused, match="needs apiToken"):
        render({"sync": VALUES["sync"]})
