{{- include "relot.fillValues" . -}}
{{- if .Values.networkPolicy.enabled }}
{{- $replicas := list }}
{{- if eq .Values.mode "kafka" }}
  {{- $replicas = list (dict "podSelector" (dict "matchLabels" (include "relot.selector" . | fromYaml))) }}
{{- end }}
{{- /* In embedded mode, sync and the mirror reach relot over HTTP. */}}
{{- $links := list }}
{{- range $program := list "sync" "mirror" }}
  {{- if and (eq $.Values.mode "embedded") (get $.Values $program).enabled }}
    {{- $labels := merge (dict "app.kubernetes.io/name" (print "relot-" $program)) (include "relot.selector" $ | fromYaml) }}
    {{- $links = append $links (dict "podSelector" (dict "matchLabels" $labels)) }}
  {{- end }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "relot.name" . }}
  labels: {{- include "relot.labels" (list .) | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "relot.selector" . | nindent 6 }}
  policyTypes: [Ingress{{ if .Values.networkPolicy.egress }}, Egress{{ end }}]
  {{- /* A rule with an empty `from` would admit everyone, so none is written. */}}
  {{- with concat .Values.networkPolicy.from $replicas $links }}
  ingress:
    - ports:
        - {port: http, protocol: TCP}
      from: {{- toYaml . | nindent 8 }}
  {{- end }}
  {{- with .Values.networkPolicy.egress }}
  egress:
    - ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
    {{- with $replicas }}
    - ports:
        - {port: http, protocol: TCP}
      to: {{- toYaml . | nindent 8 }}
    {{- end }}
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
