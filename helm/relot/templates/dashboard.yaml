{{- include "relot.fillValues" . -}}
{{- if .Values.dashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "relot.name" . }}-dashboard
  labels: {{- include "relot.labels" (list . .Values.dashboard.labels) | nindent 4 }}
data:
  relot.json: | {{- .Files.Get "files/dashboard.json" | nindent 4 }}
{{- end }}
