"""Helm and the programs of Kubernetes, from the PATH or from the checkout's own tools."""

import json
import os
import shutil
import subprocess
from pathlib import Path

from tests.support.processes import require

TOOLS = Path(__file__).parents[2] / ".cache/tools/bin"


class Refused(Exception):
    """With what Helm or the API server said."""


def program(name):
    found = shutil.which(name) or shutil.which(name, path=TOOLS)
    if not found:
        require(name)
    return found


def helm(*arguments, values=None, kubeconfig=os.devnull):
    """Never reaches the caller's own cluster."""
    command = [program("helm"), *map(str, arguments), *(["--values", "-"] if values else [])]
    env = {k: v for k, v in os.environ.items() if not k.startswith(("HELM_", "KUBERNETES_"))}
    done = subprocess.run(
        command,
        input=json.dumps(values, ensure_ascii=False),
        env=env | {"KUBECONFIG": str(kubeconfig)},
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    if done.returncode:
        raise Refused(done.stdout + done.stderr)
    return done.stdout
