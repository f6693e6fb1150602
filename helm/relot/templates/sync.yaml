{{- include "relot.fillValues" . -}}
{{- /* `relot sync` and `relot mirror`: a pod each, as neither has a state or needs a twin. */}}
{{- $embedded := eq .Values.mode "embedded" }}
{{- $secrets := omit (include "relot.secrets" . | fromYaml) "gurobi" }}
{{- range $program := list "sync" "mirror" }}
{{- $own := get $.Values $program }}
{{- if $own.enabled }}
{{- if and $embedded (not $.Values.apiToken.existingSecret) }}
  {{- fail (printf "%s reaches relot over HTTP, so it needs apiToken.existingSecret" $program) }}
{{- end }}
{{- $name := printf "%s-%s" (include "relot.name" $) $program }}
{{- /* Another name than the daemon's, whose Service and disruption budget select by it. */}}
{{- $selector := merge (dict "app.kubernetes.io/name" (print "relot-" $program)) (include "relot.selector" $ | fromYaml) }}
{{- $labels := merge (deepCopy $selector) (include "relot.labels" (list $) | fromYaml) }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  labels: {{- toYaml $labels | nindent 4 }}
data:
  sync.toml: {{ toJson $own.file }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ $name }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (deepCopy $labels) $.Values.podLabels | toYaml | nindent 8 }}
      annotations:
        checksum/config: {{ print $own.file (include "relot.toml" $) | sha256sum | quote }}
        {{- with $.Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {{- toYaml $.Values.podSecurityContext | nindent 8 }}
      {{- range $key, $value := pick $.Values "imagePullSecrets" "nodeSelector" "tolerations" }}
      {{- if $value }}
      {{ $key }}: {{- toYaml $value | nindent 8 }}
      {{- end }}
      {{- end }}
      {{- with include "relot.extra" (list "extraInitContainers" $.Values $own) }}
      initContainers: {{- nindent 8 . }}
      {{- end }}
      containers:
        - name: {{ $program }}
          image: {{ printf "%s:%s" $.Values.image.repository ($.Values.image.tag | default $.Chart.AppVersion) | quote }}
          imagePullPolicy: {{ $.Values.image.pullPolicy }}
          args: [{{ $program }}, /etc/relot-sync/sync.toml, --config, /etc/relot/relot.toml, --metrics, "0.0.0.0:8080"]
          workingDir: /tmp
          env:
            - {name: HOME, value: /tmp}
            {{- if $embedded }}
            - name: RELOT_SYNC_URL
              value: http://{{ include "relot.name" $ }}:{{ $.Values.service.port }}
            {{- end }}
            {{- with $own.database.existingSecret }}
            - name: RELOT_{{ upper $program }}_DATABASE
              valueFrom:
                secretKeyRef: {name: {{ quote . }}, key: {{ quote $own.database.key }}}
            {{- end }}
            {{- with and (not $.Values.kafka.sasl.tokenKey) (get $secrets "kafka-sasl") }}
            - name: RELOT_KAFKA_SASL_USERNAME
              valueFrom:
                secretKeyRef: {name: {{ quote . }}, key: {{ quote $.Values.kafka.sasl.usernameKey }}}
            {{- end }}
            {{- with include "relot.extra" (list "extraEnv" $.Values $own) }}{{ nindent 12 . }}{{ end }}
          ports:
            - {name: http, containerPort: 8080}
          {{- /* An ERP that is down is for the alert: a restart would not mend it. */}}
          {{- range $probe := list "startup" "liveness" "readiness" }}
          {{ $probe }}Probe:
            httpGet: {path: /metrics, port: http}
            {{- toYaml (get $.Values.probes $probe) | nindent 12 }}
          {{- end }}
          resources: {{- toYaml $own.resources | nindent 12 }}
          securityContext: {{- toYaml $.Values.securityContext | nindent 12 }}
          volumeMounts:
            - {name: config, mountPath: /etc/relot, readOnly: true}
            - {name: file, mountPath: /etc/relot-sync, readOnly: true}
            - {name: scratch, mountPath: /tmp}
            {{- if $own.exportsClaim }}
            - {name: exports, mountPath: /exports, readOnly: true}
            {{- end }}
            {{- range $folder, $_ := $secrets }}
            - {name: {{ $folder }}, mountPath: /etc/relot-secrets/{{ $folder }}, readOnly: true}
            {{- end }}
            {{- with include "relot.extra" (list "extraVolumeMounts" $.Values $own) }}{{ nindent 12 . }}{{ end }}
        {{- with include "relot.extra" (list "extraContainers" $.Values $own) }}{{ nindent 8 . }}{{ end }}
      volumes:
        - {name: config, configMap: {name: {{ include "relot.name" $ }}}}
        - {name: file, configMap: {name: {{ $name }}}}
        - {name: scratch, emptyDir: {sizeLimit: {{ $.Values.scratchSize }}}}
        {{- with $own.exportsClaim }}
        - {name: exports, persistentVolumeClaim: {claimName: {{ quote . }}, readOnly: true}}
        {{- end }}
        {{- range $folder, $secret := $secrets }}
        - {name: {{ $folder }}, secret: {secretName: {{ quote $secret }}}}
        {{- end }}
        {{- with include "relot.extra" (list "extraVolumes" $.Values $own) }}{{ nindent 8 . }}{{ end }}
{{- if $.Values.serviceMonitor.enabled }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ $name }}
  labels: {{- toYaml $labels | nindent 4 }}
spec:
  selector: {{- toYaml $selector | nindent 4 }}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ $name }}
  labels: {{- merge (deepCopy $labels) $.Values.serviceMonitor.labels | toYaml | nindent 4 }}
spec:
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
  endpoints:
    - {port: http, path: /metrics, interval: {{ $.Values.serviceMonitor.interval }}}
{{- end }}
{{- end }}
{{- end }}
