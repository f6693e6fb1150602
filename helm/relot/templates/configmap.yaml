{{- include "relot.fillValues" . -}}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "relot.name" . }}
  labels: {{- include "relot.labels" (list .) | nindent 4 }}
data:
  relot.toml: |
    {{- include "relot.toml" . | trim | nindent 4 }}
