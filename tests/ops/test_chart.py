import json
import tomllib

import kubernetes_validate
import pytest
import yaml

from relot.service.configuration import load_settings
from tests.ops.chart import CHART, documented, first, pod_of, render, running_pod
from tests.ops.tools import Refused, helm
from tests.support import events as e

TOKEN = {"apiToken": {"existingSecret": "token"}}
SECRETS = {"token": {"token": "azulejo\n"}}
BEARER = {"Authorization": "Bearer azulejo"}
KAFKA = {"mode": "kafka", "kafka": {"brokers": ["a.example:9093", "b.example:9093"]}}
TLS = {"enabled": True, "existingSecret": "tls", "certKey": "tls.crt", "keyKey": "tls.key"}
EVERYTHING = TOKEN | {
    "mode": "kafka",
    "replicaCount": 3,
    "kafka": KAFKA["kafka"] | {"tls": TLS, "sasl": {"existingSecret": "sasl"}},
    "gurobi": {"existingSecret": "gurobi"},
    "serviceMonitor": {"enabled": True, "labels": {"release": "prometheus"}},
    "prometheusRule": {"enabled": True},
    "dashboard": {"enabled": True},
    "podDisruptionBudget": {"enabled": True},
    "networkPolicy": {"enabled": True, "egress": [{"ports": [{"port": 9093}]}]},
    "imagePullSecrets": [{"name": "pull"}],
    "podLabels": {"team": "planning"},
    "podAnnotations": {"owner": "planning"},
    "tolerations": [{"key": "solver", "operator": "Exists"}],
    "extraEnv": [{"name": "RELOT_LOG_LEVEL", "value": "debug"}],
}
FROM_FILE = {"mechanism": "OAUTHBEARER", "tokenFile": "/run/token"}
USUAL = ["ConfigMap", "Deployment", "Service"]
OPERATORS = ["PrometheusRule", "ServiceMonitor"]  # which kubernetes-validate does not know
MODES = {
    "embedded": ({}, [*USUAL, "PersistentVolumeClaim"]),
    "own claim": ({"persistence": {"existingClaim": "state"}}, USUAL),
    "kafka": (KAFKA, USUAL),
    "everything": (
        EVERYTHING,
        [*USUAL, *OPERATORS, "ConfigMap", "NetworkPolicy", "PodDisruptionBudget"],
    ),
}


def toml_of(values):
    return first(render(values), "ConfigMap")["data"]["relot.toml"]


@pytest.mark.parametrize("mode", MODES)
def test_the_chart_lints_and_renders_valid_objects(mode):
    values, kinds = MODES[mode]
    helm("lint", CHART, "--strict", values=values)
    manifests = render(values)
    assert sorted(manifest["kind"] for manifest in manifests) == sorted(kinds)
    for manifest in manifests:
        for release in ("1.25", "1.37") if manifest["kind"] not in OPERATORS else ():
            kubernetes_validate.validate(manifest, release, strict=True)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"mode": "kafka"}, "brokers"),
        ({"kafka": KAFKA["kafka"]}, "brokers"),
        ({"replicas": 2}, "replicas"),
        ({"config": {"api_token": "in the clear"}}, "api_token"),
        ({"config": {"state": "/tmp"}}, "state"),
        ({"config": {"time_limit": 0}}, "time_limit"),
        (KAFKA | {"kafka": KAFKA["kafka"] | {"tls": {"existingSecret": "tls"}}}, "enabled"),
        (KAFKA | {"kafka": KAFKA["kafka"] | {"sasl": {"tokenKey": "jwt"}}}, "mechanism"),
        ({"kafka": {"sasl": {"tokenFile": "/run/token"}}}, "mechanism"),
        ({"kafka": {"sasl": FROM_FILE | {"existingSecret": "sasl"}}}, "existingSecret"),
        ({"profile": "ontime"}, "profile"),
        ({"config": {"profile": "on-time"}}, "profile"),
        ({"sync": {"extraVolumeMounts": [{"name": "token"}]}}, "mountPath"),
    ],
)
def test_a_mistake_in_the_values_is_refused_by_name(values, named):
    with pytest.raises(Refused, match=named):
        render(values)


def test_embedded_mode_never_has_two_pods_and_keeps_its_volume():
    manifests = render({"replicaCount": 3})
    deployment = first(manifests, "Deployment")["spec"]
    assert (deployment["replicas"], deployment["strategy"]["type"]) == (1, "Recreate")
    annotations = first(manifests, "PersistentVolumeClaim")["metadata"]["annotations"]
    assert annotations["helm.sh/resource-policy"] == "keep"
    assert first(render(EVERYTHING), "Deployment")["spec"]["replicas"] == 3


def test_a_longer_time_limit_restarts_the_pods_and_gets_a_longer_grace_period():
    usual, patient = pod_of(render({})), pod_of(render({"config": {"time_limit": 600.5}}))
    assert patient["spec"]["terminationGracePeriodSeconds"] > 600.5
    assert usual["metadata"]["annotations"] != patient["metadata"]["annotations"]


def test_settings_keep_their_types_and_their_text(tmp_path):
    config = {"delivery_days": 7, "gap": 1e-7, "kafka_create_topics": False}
    config["default_grade"] = '1ª "A" \\ <{{ x }}>'
    (tmp_path / "relot.toml").write_text(toml_of({"config": config}), "utf-8")
    settings = load_settings(tmp_path / "relot.toml", environment={})
    assert {name: getattr(settings, name) for name in config} == config


def test_the_profile_reaches_the_daemon_and_the_config_wins_over_it(tmp_path):
    (tmp_path / "relot.toml").write_text(toml_of({"profile": "on-time", "config": {"gap": 0.5}}))
    settings = load_settings(tmp_path / "relot.toml", environment={})
    assert (settings.urgent_policy, settings.gap) == ("weighed", 0.5)
    assert "profile" not in toml_of({})


def test_secrets_are_read_from_their_mounts():
    pod = pod_of(render(EVERYTHING))["spec"]
    (container,) = pod["containers"]
    folders = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    at = {v["secret"]["secretName"]: folders[v["name"]] for v in pod["volumes"] if "secret" in v}
    settings = tomllib.loads(toml_of(EVERYTHING))
    assert settings["kafka_security_protocol"] == "sasl_ssl"
    assert {name: path for name, path in settings.items() if name.endswith("_file")} == {
        "api_token_file": f"{at['token']}/token",
        "kafka_ca_file": f"{at['tls']}/ca.crt",
        "kafka_cert_file": f"{at['tls']}/tls.crt",
        "kafka_key_file": f"{at['tls']}/tls.key",
        "kafka_sasl_password_file": f"{at['sasl']}/password",
    }
    assert {"name": "GRB_LICENSE_FILE", "value": f"{at['gurobi']}/gurobi.lic"} in container["env"]


def test_monitoring_objects_carry_the_tested_files_and_find_the_service():
    manifests = render(EVERYTHING)
    rules = yaml.safe_load((CHART / "files/alerts.yaml").read_text())
    assert first(manifests, "PrometheusRule")["spec"] == rules
    (dashboard,) = (m["data"] for m in manifests if "grafana_dashboard" in m["metadata"]["labels"])
    stored = json.loads((CHART / "files/dashboard.json").read_text())
    assert json.loads(dashboard["relot.json"]) == stored
    monitor, service = first(manifests, "ServiceMonitor")["spec"], first(manifests, "Service")
    assert monitor["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    assert monitor["endpoints"][0]["port"] == service["spec"]["ports"][0]["name"]
    assert service["spec"]["selector"].items() <= pod_of(manifests)["metadata"]["labels"].items()


def test_a_network_policy_with_no_peers_admits_nobody():
    policy = first(render({"networkPolicy": {"enabled": True, "from": []}}), "NetworkPolicy")
    assert (policy["spec"]["policyTypes"], policy["spec"].get("ingress")) == (["Ingress"], None)


def test_a_network_policy_lets_replicas_reach_each_other():
    manifests = render(EVERYTHING | {"networkPolicy": EVERYTHING["networkPolicy"] | {"from": []}})
    policy = first(manifests, "NetworkPolicy")["spec"]
    replicas, http = [{"podSelector": policy["podSelector"]}], [{"port": "http", "protocol": "TCP"}]
    assert policy["ingress"] == [{"ports": http, "from": replicas}]
    assert {"ports": http, "to": replicas} in policy["egress"]


def test_a_token_for_kafka_takes_the_place_of_the_account():
    sasl = {"existingSecret": "sasl", "mechanism": "OAUTHBEARER", "tokenKey": "jwt"}
    values = KAFKA | {"kafka": KAFKA["kafka"] | {"sasl": sasl}}
    settings = tomllib.loads(toml_of(values))
    assert [name for name in settings if name.endswith("_file")] == ["kafka_oauth_token_file"]
    assert settings["kafka_oauth_token_file"].endswith("/kafka-sasl/jwt")
    assert "USERNAME" not in str(pod_of(render(values)))


def pods_of(values):
    """The daemon's, the mirror's and sync's, by the name of the first container."""
    links = TOKEN | {name: {"enabled": True} | values.get(name, {}) for name in ("sync", "mirror")}
    pods = [pod_of([m])["spec"] for m in render(values | links) if m["kind"] == "Deployment"]
    return {pod["containers"][0]["name"]: pod for pod in pods}


def test_every_pod_reads_the_token_that_the_manuals_sidecar_writes():
    values = documented("tokenFile")
    settings = tomllib.loads(toml_of(values))
    assert settings["kafka_security_protocol"] == "sasl_ssl"
    assert settings["kafka_sasl_mechanism"] == "OAUTHBEARER"
    folder = settings["kafka_oauth_token_file"].rpartition("/")[0]
    pods = pods_of(values)
    assert len(pods) == 3
    for pod in pods.values():
        [writer], [reader] = pod["initContainers"], pod["containers"]
        mounts = writer["volumeMounts"] + reader["volumeMounts"]
        written, read = (mount["name"] for mount in mounts if mount["mountPath"] == folder)
        assert written == read in [volume["name"] for volume in pod["volumes"]]


def test_syncs_own_extras_reach_its_pod_alone_and_replace_their_namesakes():
    shared = {"extraEnv": [{"name": "TZ", "value": "UTC"}], "extraContainers": [{"name": "logs"}]}
    own = {"extraEnv": [{"name": "TZ", "value": "CET"}], "extraContainers": [{"name": "proxy"}]}
    found = {
        name: (
            [each["value"] for each in pod["containers"][0]["env"] if each["name"] == "TZ"],
            [each["name"] for each in pod["containers"][1:]],
        )
        for name, pod in pods_of(shared | {"sync": own}).items()
    }
    usual = ["UTC"], ["logs"]
    assert found == {"relot": usual, "mirror": usual, "sync": (["CET"], ["logs", "proxy"])}


def test_the_chart_and_its_image_have_the_version_of_pyproject():
    version = tomllib.loads((CHART.parents[1] / "pyproject.toml").read_text())["project"]["version"]
    chart = yaml.safe_load((CHART / "Chart.yaml").read_text())
    assert chart["version"] == chart["appVersion"] == version, "Run helm/set_version.py"
    assert {pod["containers"][0]["image"] for pod in pods_of({}).values()} == {f"relot:{version}"}


def test_the_chart_runs_as_the_images_own_user():
    pod = pod_of(render({}))["spec"]
    user = "USER {runAsUser}:{runAsGroup}\n".format(**pod["securityContext"])
    assert user in (CHART.parents[1] / "Dockerfile").read_text()
    assert pod["containers"][0]["securityContext"]["readOnlyRootFilesystem"]


def test_the_embedded_pod_becomes_ready_and_keeps_its_state_on_the_volume(tmp_path):
    with running_pod(render(TOKEN), tmp_path, SECRETS) as server:
        count = e.as_bytes(e.counted("tile/A", 1))
        assert server.request("/v1/events", count)[0] == 401
        assert json.loads(server.request("/v1/events", count, BEARER)[1])["applied"] == 1
        server.process.terminate()
        assert server.process.wait(60) == 0
    assert (tmp_path / "var/lib/relot/relot.sqlite").exists()
