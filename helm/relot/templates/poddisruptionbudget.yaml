{{- include "relot.fillValues" . -}}
{{- if .Values.podDisruptionBudget.enabled }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "relot.name" . }}
  labels: {{- include "relot.labels" (list .) | nindent 4 }}
spec:
  maxUnavailable: {{ .Values.podDisruptionBudget.maxUnavailable }}
  selector:
    matchLabels: {{- include "relot.selector" . | nindent 6 }}
{{- end }}
