{{- include "relot.fillValues" . -}}
{{- $embedded := eq .Values.mode "embedded" }}
{{- $secrets := include "relot.secrets" . | fromYaml }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "relot.name" . }}
  labels: {{- include "relot.labels" (list .) | nindent 4 }}
spec:
  {{- if $embedded }}
  replicas: 1
  # The old pod must let go of the state before the new one starts.
  strategy:
    type: Recreate
  {{- else }}
  replicas: {{ .Values.replicaCount }}
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  {{- end }}
  selector:
    matchLabels: {{- include "relot.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "relot.labels" (list . .Values.podLabels) | nindent 8 }}
      annotations:
        checksum/config: {{ include "relot.toml" . | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      # SIGTERM lets the step under way finish: a solve, and then its commit.
      terminationGracePeriodSeconds: {{ add (ceil .Values.config.time_limit | int) 30 }}
      automountServiceAccountToken: false
      # A Service called relot would set RELOT_* variables, which relot reads as settings.
      enableServiceLinks: false
      securityContext: {{- toYaml .Values.podSecurityContext | nindent 8 }}
      {{- range $name, $value := pick .Values "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
      {{- if $value }}
      {{ $name }}: {{- toYaml $value | nindent 8 }}
      {{- end }}
      {{- end }}
      {{- with include "relot.extra" (list "extraInitContainers" .Values) }}
      initContainers: {{- nindent 8 . }}
      {{- end }}
      containers:
        - name: relot
          image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args: [run, --config, /etc/relot/relot.toml, --http, "0.0.0.0:8080"]
          workingDir: /tmp
          env:
            - {name: HOME, value: /tmp}
            {{- if .Values.gurobi.existingSecret }}
            - name: GRB_LICENSE_FILE
              value: /etc/relot-secrets/gurobi/{{ .Values.gurobi.key }}
            {{- end }}
            {{- with and (not .Values.kafka.sasl.tokenKey) (get $secrets "kafka-sasl") }}
            - name: RELOT_KAFKA_SASL_USERNAME
              valueFrom:
                secretKeyRef:
                  name: {{ quote . }}
                  key: {{ quote $.Values.kafka.sasl.usernameKey }}
            {{- end }}
            {{- with include "relot.extra" (list "extraEnv" .Values) }}{{ nindent 12 . }}{{ end }}
          ports:
            - {name: http, containerPort: 8080}
          {{- /* Only readiness waits for a restore or a broker: a restart would hasten neither. */}}
          {{- range $probe, $path := dict "startup" "/healthz" "liveness" "/healthz" "readiness" "/readyz" }}
          {{ $probe }}Probe:
            httpGet: {path: {{ $path }}, port: http}
            {{- toYaml (get $.Values.probes $probe) | nindent 12 }}
          {{- end }}
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext: {{- toYaml .Values.securityContext | nindent 12 }}
          volumeMounts:
            - {name: config, mountPath: /etc/relot, readOnly: true}
            - {name: scratch, mountPath: /tmp}
            {{- if $embedded }}
            - {name: state, mountPath: /var/lib/relot}
            {{- end }}
            {{- range $folder, $_ := $secrets }}
            - {name: {{ $folder }}, mountPath: /etc/relot-secrets/{{ $folder }}, readOnly: true}
            {{- end }}
            {{- with include "relot.extra" (list "extraVolumeMounts" .Values) }}{{ nindent 12 . }}{{ end }}
        {{- with include "relot.extra" (list "extraContainers" .Values) }}{{ nindent 8 . }}{{ end }}
      volumes:
        - name: config
          configMap:
            name: {{ include "relot.name" . }}
        - name: scratch
          emptyDir:
            sizeLimit: {{ .Values.scratchSize }}
        {{- if $embedded }}
        - name: state
          persistentVolumeClaim:
            claimName: {{ .Values.persistence.existingClaim | default (include "relot.name" .) | quote }}
        {{- end }}
        {{- range $folder, $secret := $secrets }}
        - name: {{ $folder }}
          secret:
            secretName: {{ quote $secret }}
        {{- end }}
        {{- with include "relot.extra" (list "extraVolumes" .Values) }}{{ nindent 8 . }}{{ end }}
