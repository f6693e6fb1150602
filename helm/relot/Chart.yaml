apiVersion: v2
name: relot
description: Keeps a ceramic tile plant's orders servable as lots split by tone and caliber
type: application
# helm/set_version.py writes these two from pyproject.toml.
version: 2.0.0
appVersion: "2.0.0"
kubeVersion: ">=1.25.0-0"
