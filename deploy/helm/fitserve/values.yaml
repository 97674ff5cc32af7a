image:
  # Build it from the Dockerfile, and push it where the cluster can pull it.
  repository: fitserve
  # The chart's appVersion by default.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# Any flag of `fitserve serve` without its dashes, for every pod: {log-level: debug, preload: [sales@prod]}.
settings: {}

# How long a stopping pod finishes its calls, and the first part of that, in which it is not ready but still answers.
drainSeconds: 30
drainDelaySeconds: 5

# Secrets that you create. The chart holds no credential, and the server picks up new tokens and certificates as it runs.
auth:
  # Its key `tokens` has a ROLE:TOKEN on each line.
  secretName: ""
tls:
  # Of type kubernetes.io/tls.
  secretName: ""
  # Demand client certificates signed by the secret's ca.crt.
  mutual: false

service:
  type: ClusterIP
  annotations: {}

serviceAccount:
  # For instance, the role that gives access to S3.
  annotations: {}

# The default: one pod that does everything, with SQLite and the artifacts on a volume.
standalone:
  persistence:
    size: 20Gi
    storageClassName: ""
    existingClaim: ""
  resources:
    requests: { cpu: "2", memory: 2Gi }
    limits: { memory: 8Gi }
  # As for `api` below: gpus, imageTag, settings, nodeSelector, tolerations, affinity, volumes, volumeMounts.
  gpus: 0

# API replicas and workers in its place.
cluster:
  enabled: false
  # Its keys become variables: FITSERVE_DATABASE_URL, FITSERVE_QUEUE_URL, and any AWS_* credentials.
  secretName: ""
  # Either s3://bucket/prefix, or a ReadWriteMany claim.
  artifactsUrl: ""
  artifactsClaim: ""

api:
  replicas: 2
  autoscaling: { enabled: false, minReplicas: 2, maxReplicas: 10, cpuPercent: 70 }
  maxUnavailable: 1
  resources:
    requests: { cpu: "1", memory: 1Gi }
    limits: { memory: 4Gi }
  # Above 0, the pod asks for this many GPUs and runs with --device cuda. It needs an image built for CUDA.
  gpus: 0
  imageTag: ""
  settings:
    # Clients reconnect this often, and so find new replicas.
    max-connection-age-seconds: 300
  nodeSelector: {}
  tolerations: []
  affinity: {}
  volumes: []
  volumeMounts: []

# A deployment for each pool, with the keys of `api`. A pool may also scale on `autoscaling.queueDepth`, the waiting
# work for each pod, if an adapter serves fitserve_job_queue_depth as an external metric.
workers:
  cpu:
    replicas: 2
    autoscaling: { enabled: false, minReplicas: 1, maxReplicas: 20, cpuPercent: 70 }
    maxUnavailable: 1
    resources:
      requests: { cpu: "4", memory: 4Gi }
      # The CPU limit sets how many jobs and trials run at once.
      limits: { cpu: "4", memory: 8Gi }
  # gpu:
  #   replicas: 1
  #   gpus: 1
  #   imageTag: 0.2.0-cuda

gpuResourceName: nvidia.com/gpu

monitoring:
  # These two need the Prometheus operator.
  serviceMonitor: { enabled: false, interval: 15s, labels: {}, tlsConfig: {} }
  alerts: { enabled: false, labels: {} }
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard:
    enabled: false
    labels: { grafana_dashboard: "1" }
