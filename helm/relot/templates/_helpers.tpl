{{/* Adds the values that an older release lacks. Every template starts with it. */}}
{{- define "relot.fillValues" -}}
{{- range $path, $default := .Files.Get "files/later-values.yaml" | fromYaml }}
  {{- $keys := splitList "." $path }}
  {{- $parent := $.Values }}
  {{- range initial $keys }}
    {{- $_ := set $parent . (get $parent . | default dict) }}
    {{- $parent = get $parent . }}
  {{- end }}
  {{- if not (hasKey $parent (last $keys)) }}
    {{- $_ := set $parent (last $keys) $default }}
  {{- end }}
{{- end }}
{{- end }}

{{/*
The items of a list such as extraEnv. Takes its name, the values and perhaps those of sync or the
mirror. A later item replaces its namesake, as Kubernetes refuses two.
*/}}
{{- define "relot.extra" -}}
{{- $items := list }}
{{- range $values := rest . }}
  {{- range $item := get $values (first $) | default list }}
    {{- $others := list }}
    {{- range $items }}
      {{- if ne (.mountPath | default .name) ($item.mountPath | default $item.name) }}
        {{- $others = append $others . }}
      {{- end }}
    {{- end }}
    {{- $items = append $others $item }}
  {{- end }}
{{- end }}
{{- with $items }}{{ toYaml . }}{{ end }}
{{- end }}

{{/* Short enough for the longest suffix, "-dashboard". */}}
{{- define "relot.name" -}}
{{- ternary .Release.Name (printf "%s-relot" .Release.Name) (contains "relot" .Release.Name) | trunc 53 | trimSuffix "-" -}}
{{- end }}

{{- define "relot.selector" -}}
app.kubernetes.io/name: relot
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Takes the root and an object's further labels. */}}
{{- define "relot.labels" -}}
{{- $root := first . -}}
{{ include "relot.selector" $root }}
app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ $root.Release.Service }}
helm.sh/chart: {{ printf "relot-%s" $root.Chart.Version | replace "+" "_" }}
{{- range rest . }}{{ with . }}
{{ toYaml . }}
{{- end }}{{ end }}
{{- end }}

{{/* The Secrets to mount, by their folder under /etc/relot-secrets. */}}
{{- define "relot.secrets" -}}
{{- with .Values.apiToken.existingSecret }}
api-token: {{ quote . }}
{{- end }}
{{- with .Values.gurobi.existingSecret }}
gurobi: {{ quote . }}
{{- end }}
{{- if eq .Values.mode "kafka" }}
{{- with .Values.kafka.tls.existingSecret }}
kafka-tls: {{ quote . }}
{{- end }}
{{- with .Values.kafka.sasl.existingSecret }}
kafka-sasl: {{ quote . }}
{{- end }}
{{- end }}
{{- end }}

{{- define "relot.toml" -}}
{{- $settings := deepCopy .Values.config }}
{{- with .Values.profile }}
  {{- $_ := set $settings "profile" . }}
{{- end }}
{{- if .Values.apiToken.existingSecret }}
  {{- $_ := set $settings "api_token_file" (print "/etc/relot-secrets/api-token/" .Values.apiToken.key) }}
{{- end }}
{{- if eq .Values.mode "embedded" }}
  {{- $_ := set $settings "state" "/var/lib/relot" }}
{{- else }}
  {{- $tls := .Values.kafka.tls }}
  {{- $sasl := .Values.kafka.sasl }}
  {{- $protocol := ternary "ssl" "plaintext" $tls.enabled }}
  {{- if or $sasl.existingSecret $sasl.tokenFile }}
    {{- $protocol = print "sasl_" $protocol }}
    {{- $_ := set $settings "kafka_sasl_mechanism" $sasl.mechanism }}
  {{- end }}
  {{- if $sasl.tokenFile }}
    {{- $_ := set $settings "kafka_oauth_token_file" $sasl.tokenFile }}
  {{- else if $sasl.existingSecret }}
    {{- $setting := empty $sasl.tokenKey | ternary "kafka_sasl_password_file" "kafka_oauth_token_file" }}
    {{- $_ := set $settings $setting (print "/etc/relot-secrets/kafka-sasl/" ($sasl.tokenKey | default $sasl.passwordKey)) }}
  {{- end }}
  {{- range $name, $key := dict "ca" $tls.caKey "cert" $tls.certKey "key" $tls.keyKey "key_password" $tls.keyPasswordKey }}
    {{- if and $tls.existingSecret $key }}
      {{- $_ := set $settings (printf "kafka_%s_file" $name) (print "/etc/relot-secrets/kafka-tls/" $key) }}
    {{- end }}
  {{- end }}
  {{- $_ := set $settings "kafka" (join "," .Values.kafka.brokers) }}
  {{- $_ := set $settings "kafka_security_protocol" $protocol }}
{{- end }}
{{- /* Not toToml, which writes 15 days as 15.0. A JSON scalar is valid TOML. */}}
{{- range $name, $value := $settings }}
{{ $name }} = {{ toJson $value }}
{{- end }}
{{- end }}
