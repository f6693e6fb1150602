{{- include "relot.fillValues" . -}}
apiVersion: v1
kind: Service
metadata:
  name: {{ include "relot.name" . }}
  labels: {{- include "relot.labels" (list .) | nindent 4 }}
spec:
  type: {{ .Values.service.type }}
  selector: {{- include "relot.selector" . | nindent 4 }}
  ports:
    - {name: http, port: {{ .Values.service.port }}, targetPort: http}
