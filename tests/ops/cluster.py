"""A Kubernetes control plane on loopback. It has no node, so its pods are made but never run."""

import json
import secrets
import ssl
import subprocess
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager, suppress

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.ops.tools import Refused, helm, program
from tests.support.processes import eventually, free_port


class Cluster:
    def __init__(self, folder):
        self.port, self.token = free_port(), secrets.token_hex()
        self.url = f"https://127.0.0.1:{self.port}"
        self.certificate = folder / "apiserver.crt"  # the server makes it
        self.kubeconfig = folder / "kubeconfig"
        server = {"server": self.url, "certificate-authority": str(self.certificate)}
        config = {
            "clusters": [{"name": "test", "cluster": server}],
            "users": [{"name": "test", "user": {"token": self.token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
            "current-context": "test",
        }
        self.kubeconfig.touch(0o600)
        self.kubeconfig.write_text(json.dumps(config))

    def request(self, path, body=None):
        tls = urllib.request.HTTPSHandler(
            context=ssl.create_default_context(cafile=self.certificate)
        )
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), tls)
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        request = urllib.request.Request(
            self.url + path, body and json.dumps(body).encode(), headers
        )
        try:
            with opener.open(request, timeout=30) as answer:
                return answer.read()
        except urllib.error.HTTPError as error:
            with error:
                raise Refused(error.read().decode()) from None


class Namespace:
    """A new one, which enforces the restricted Pod Security level."""

    def __init__(self, cluster):
        self._cluster, self._name = cluster, f"tiles-{secrets.token_hex(4)}"
        labels = {"pod-security.kubernetes.io/enforce": "restricted"}
        cluster.request("/api/v1/namespaces", {"metadata": {"name": self._name, "labels": labels}})
        eventually(lambda: self.all("serviceaccounts"))

    def helm(self, *arguments, values=None):
        own = "--namespace", self._name
        return helm(*arguments, *own, values=values, kubeconfig=self._cluster.kubeconfig)

    def all(self, kind):
        group = "apis/apps" if kind == "deployments" else "api"
        answer = self._cluster.request(f"/{group}/v1/namespaces/{self._name}/{kind}")
        return json.loads(answer)["items"]

    def try_pod(self, template):
        pod = template | {"metadata": template["metadata"] | {"name": "trial"}}
        self._cluster.request(f"/api/v1/namespaces/{self._name}/pods?dryRun=All", pod)


@contextmanager
def running_cluster(folder):
    names = "etcd", "kube-apiserver", "kube-controller-manager"
    programs, processes = {name: program(name) for name in names}, {}
    cluster = Cluster(folder)
    store, peer = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    (folder / "tokens.csv").write_text(f"{cluster.token},admin,admin,system:masters\n")
    (folder / "accounts.key").write_bytes(_new_key())

    def start(name, *flags):
        with (folder / f"{name}.log").open("wb") as log:
            process = subprocess.Popen([programs[name], *flags], cwd=folder, stdout=log, stderr=log)
        processes[name] = stack.enter_context(process)
        stack.callback(process.kill)

    def is_ready():
        for name, process in processes.items():
            assert process.poll() is None, (folder / f"{name}.log").read_text()
        with suppress(OSError, Refused):
            return cluster.request("/readyz")

    with ExitStack() as stack:
        start(
            "etcd",
            "--data-dir=etcd",
            f"--listen-client-urls={store}",
            f"--advertise-client-urls={store}",
            f"--listen-peer-urls={peer}",
            f"--initial-advertise-peer-urls={peer}",
            f"--initial-cluster=default={peer}",
        )
        start(
            "kube-apiserver",
            f"--etcd-servers={store}",
            "--bind-address=127.0.0.1",
            f"--secure-port={cluster.port}",
            "--advertise-address=127.0.0.1",
            "--endpoint-reconciler-type=none",  # it refuses a loopback address
            "--cert-dir=.",
            "--token-auth-file=tokens.csv",
            f"--service-account-issuer={cluster.url}",
            "--service-account-key-file=accounts.key",
            "--service-account-signing-key-file=accounts.key",
            "--service-cluster-ip-range=10.0.0.0/24",
        )
        eventually(is_ready, seconds=120)
        start(
            "kube-controller-manager",
            f"--kubeconfig={cluster.kubeconfig}",
            "--controllers=deployment,replicaset,serviceaccount",
            "--leader-elect=false",
            "--secure-port=0",
        )
        yield cluster


def _new_key():
    return ec.generate_private_key(ec.SECP256R1()).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.TraditionalOpenSSL,
        serialization.NoEncryption(),
    )
