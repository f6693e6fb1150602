"""The Helm chart, rendered and then run as a kubelet would run it."""

import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import yaml

from tests.ops.tools import helm
from tests.support.processes import RELOT, Server, environment, eventually, free_port

CHART = Path(__file__).parents[2] / "helm/relot"
RELEASES = {path.stem: path for path in sorted(Path(__file__).parent.glob("releases/*.tgz"))}


def render(values, chart=CHART):
    text = helm("template", "plant", chart, "--namespace", "tiles", values=values)
    return [manifest for manifest in yaml.safe_load_all(text) if manifest]


def documented(word):
    """The example of values in the manual that has this word."""
    page = (CHART.parents[1] / "docs/guides/operations.md").read_text("utf-8")
    [block] = (each for each in re.findall(r"(?s)```yaml\n(.*?)```", page) if word in each)
    return yaml.safe_load(block)


def first(manifests, kind):
    return next(manifest for manifest in manifests if manifest["kind"] == kind)


def pod_of(manifests):
    return first(manifests, "Deployment")["spec"]["template"]


@contextmanager
def running_pod(manifests, root, secrets):
    """The container's command, with its volumes moved under `root` and its port to loopback."""
    pod = pod_of(manifests)["spec"]
    (container,) = pod["containers"]
    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    port = free_port()

    def here(text):
        if text == f"0.0.0.0:{container['ports'][0]['containerPort']}":
            return f"127.0.0.1:{port}"
        if not text.startswith("/"):
            return text
        assert any(Path(text).is_relative_to(path) for path in mounts.values()), text
        return f"{root}{text}"

    maps = {m["metadata"]["name"]: m["data"] for m in manifests if m["kind"] == "ConfigMap"}
    for volume in pod["volumes"]:
        folder, files = Path(here(mounts[volume["name"]])), {}
        folder.mkdir(parents=True)
        if "configMap" in volume:
            for name, text in maps[volume["configMap"]["name"]].items():
                files[name] = '"'.join(map(here, text.split('"')))
        elif "secret" in volume:
            files = secrets[volume["secret"]["secretName"]]
        for name, text in files.items():
            (folder / name).write_text(text)

    variables = {}
    for variable in container["env"]:
        if secret := variable.get("valueFrom", {}).get("secretKeyRef"):
            variables[variable["name"]] = secrets[secret["name"]][secret["key"]]
        else:
            variables[variable["name"]] = here(variable["value"])

    arguments = list(map(here, container["args"]))
    assert f"127.0.0.1:{port}" in arguments
    log = root / "relot.log"
    options = {"cwd": here(container["workingDir"]), "env": environment(**variables)}
    with (
        log.open("wb") as errors,
        subprocess.Popen([*RELOT, *arguments], stderr=errors, **options) as process,
    ):
        try:
            server = Server(process, port, log)
            ready = container["readinessProbe"]["httpGet"]["path"]
            eventually(lambda: server.is_ready(ready), seconds=120)
            for probe in "startupProbe", "livenessProbe", "readinessProbe":
                assert server.request(container[probe]["httpGet"]["path"])[0] == 200
            yield server
        finally:
            process.kill()
