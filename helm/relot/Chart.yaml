apiVersion: v2
name: relot
description: Keeps a ceramic tile plant's orders servable as lots split by tone and caliber
type: application
version: 1.0.0
appVersion: "1.0.0"
kubeVersion: ">=1.25.0-0"
