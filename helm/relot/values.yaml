# "embedded": one pod with its state on a volume. "kafka": replicas with their state in a topic.
mode: embedded

# Kafka mode only. Replicas beyond the number of partitions stand by.
replicaCount: 2

# Build it from the Dockerfile, and push it to your own registry.
image:
  repository: relot
  tag: ""  # the chart's appVersion
  pullPolicy: IfNotPresent
imagePullSecrets: []

# "on-time": the recommended settings for a plant that sends its planned lots. `config` wins over it.
profile: ""

# Any setting of config/relot.toml, but for the secrets and those that the other values decide.
config:
  time_zone: UTC
  time_limit: 10

# Without a token, only /metrics, /healthz and /readyz answer.
apiToken:
  existingSecret: ""
  key: token

# The image must have been built with --build-arg GUROBI=true.
gurobi:
  existingSecret: ""
  key: gurobi.lic

kafka:
  brokers: []  # HOST:PORT
  tls:
    enabled: false
    existingSecret: ""  # none: trust the system's authorities
    # The Secret's keys. Leave one empty to do without it. The last three are for mutual TLS.
    caKey: ca.crt
    certKey: ""
    keyKey: ""
    keyPasswordKey: ""
  sasl:
    existingSecret: ""  # none: no SASL
    mechanism: SCRAM-SHA-512  # or PLAIN, SCRAM-SHA-256 or OAUTHBEARER
    usernameKey: username
    passwordKey: password
    # For OAUTHBEARER, the two keys above hold a client's id and secret: set config.kafka_oauth_url.
    # Or name the key of a token here, and keep it renewed in the Secret.
    tokenKey: ""
    # Or, with no Secret, give the path of a token that a sidecar keeps fresh on an extra volume.
    tokenFile: ""

# Embedded mode only. SQLite needs block storage, not NFS. The claim outlives the release.
persistence:
  existingClaim: ""
  storageClass: ""  # the cluster's default
  size: 10Gi

# `relot sync`, which polls an ERP. Build the image with --build-arg DRIVERS=postgresql, or the like.
sync:
  enabled: false
  file: ""  # the text of its TOML file. The chart says where relot is
  database:  # a URL, with its password
    existingSecret: ""
    key: url
  exportsClaim: ""  # a claim with export files, which is mounted at /exports
  resources:
    requests: {cpu: 100m, memory: 256Mi}
    limits: {memory: 1Gi}
  # For this pod alone, beside those for every pod.
  extraEnv: []
  extraContainers: []
  extraInitContainers: []
  extraVolumes: []
  extraVolumeMounts: []

# `relot mirror`, which keeps a SQL table of the reservations.
mirror:
  enabled: false
  file: ""
  database:
    existingSecret: ""
    key: url
  resources:
    requests: {cpu: 50m, memory: 128Mi}
    limits: {memory: 512Mi}
  extraEnv: []
  extraContainers: []
  extraInitContainers: []
  extraVolumes: []
  extraVolumeMounts: []

service:
  type: ClusterIP
  port: 8080

# No CPU limit: time limits run on the wall clock, so a throttled solve finds a worse plan.
resources:
  requests:
    cpu: "1"
    memory: 1Gi
  limits:
    memory: 2Gi

# The writable /tmp.
scratchSize: 256Mi

probes:
  startup: {periodSeconds: 2, timeoutSeconds: 2, failureThreshold: 90}
  liveness: {periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6}
  readiness: {periodSeconds: 5, timeoutSeconds: 5, failureThreshold: 3}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile:
    type: RuntimeDefault

securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities:
    drop: [ALL]

# For every pod: the daemon's, sync's and the mirror's. Variables and mounts go to relot's container.
extraEnv: []
extraContainers: []
extraInitContainers: []  # with `restartPolicy: Always`, a sidecar that starts before relot
extraVolumes: []
extraVolumeMounts: []

podAnnotations: {}
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []

# These two need the Prometheus Operator. `labels` are those that your Prometheus selects by.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}

# The rules cover every relot that Prometheus scrapes, so enable them in one release.
prometheusRule:
  enabled: false
  labels: {}

# A ConfigMap for Grafana's sidecar to find.
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"

podDisruptionBudget:
  enabled: false
  maxUnavailable: 1

networkPolicy:
  enabled: false
  # Who may reach the HTTP port. Add Prometheus if it runs in another namespace. In Kafka mode
  # the replicas may always reach each other, as they forward requests.
  from:
    - podSelector: {}
  # Egress rules for the brokers, and any licence server or identity provider. DNS is added.
  # None: egress stays open.
  egress: []
