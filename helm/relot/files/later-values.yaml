# Each value that the first release lacks, with its default of values.yaml.
# `helm upgrade --reuse-values` takes the old release's values.yaml in place of this chart's, and a
# template cannot read that file. So the schema must not require any of these.
profile: ""
kafka.sasl.tokenKey: ""
kafka.sasl.tokenFile: ""
extraContainers: []
extraInitContainers: []
extraVolumes: []
extraVolumeMounts: []

sync.enabled: false
sync.file: ""
sync.database.existingSecret: ""
sync.database.key: url
sync.exportsClaim: ""
sync.resources: {requests: {cpu: 100m, memory: 256Mi}, limits: {memory: 1Gi}}
sync.extraEnv: []
sync.extraContainers: []
sync.extraInitContainers: []
sync.extraVolumes: []
sync.extraVolumeMounts: []

mirror.enabled: false
mirror.file: ""
mirror.database.existingSecret: ""
mirror.database.key: url
mirror.resources: {requests: {cpu: 50m, memory: 128Mi}, limits: {memory: 512Mi}}
mirror.extraEnv: []
mirror.extraContainers: []
mirror.extraInitContainers: []
mirror.extraVolumes: []
mirror.extraVolumeMounts: []
