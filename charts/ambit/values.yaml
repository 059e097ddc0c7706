# The release's namespace is the platform namespace: bindings in it are platform bindings.

image:
  # No image is published. Build one with `make image`, push it, and name it here.
  repository: ambit
  # Defaults to the chart's appVersion.
  tag: ""
  # If set, it is used instead of the tag.
  digest: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

bootstrap:
  # Subjects that hold super-admin in every workspace, such as {kind: Group, name: "okta:platform"}.
  superAdmins: []

# Ready-made roles and routes from presets/, as objects of the release. They grant nothing until they are bound.
presets:
  kong: false
  kestra: false
  conduktor: false
  gravitee: false

crds:
  # The operator brings its own CRDs up to date at start. If false, it refuses to run with older ones.
  manage: true

limits:
  # What one workspace's Kubernetes namespaces may hold. Past either, that workspace denies everything.
  workspaceObjects: 100000
  workspaceBytes: 33554432

policy:
  # The format of the policy ConfigMap: auto, 1 or 2. With auto, an upgrade keeps the format that the cluster has, and a
  # new installation gets 2. Set 2 once every decision server and every ambit command can read it.
  format: auto

delegation:
  # Whether Kubernetes' own view, edit and admin roles include the ambit-view and ambit-edit ClusterRoles.
  aggregateToView: true
  # Off, because whoever writes bindings in a Kubernetes namespace controls its workspaces.
  aggregateToEdit: false
  # Whether a tenant also needs Kubernetes' `bind` on a role to bind it, and `escalate` to change it.
  admissionPolicy: false

# The host that the pods listen on. Use "[::]" on an IPv6 cluster.
listenHost: 0.0.0.0

# A filter such as info or debug.
logLevel: info

operator:
  replicas: 2
  leaseDurationSeconds: 15
  healthPort: 8081
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 1Gi}
  podDisruptionBudget: true
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""
  # A null takes a field out. On OpenShift, set runAsUser and runAsGroup to null.
  podSecurityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    seccompProfile: {type: RuntimeDefault}
  securityContext:
    allowPrivilegeEscalation: false
    readOnlyRootFilesystem: true
    capabilities: {drop: [ALL]}
  extraArgs: []
  # Such as {name: HTTPS_PROXY, value: "http://proxy:3128"}.
  extraEnv: []
  extraVolumes: []
  extraVolumeMounts: []

server:
  enabled: true
  replicas: 2
  port: 8080
  healthPort: 8082
  # The URL at which clients reach the server. Defaults to the host of its Ingress or HTTPRoute, or else to its Service.
  publicUrl: ""
  # The server's configuration file: `issuers`, `lockout`, `trustedProxies` and `hosts`.
  config: {}
  # Pods may present projected tokens with this audience. Empty turns that off.
  podAudience: ambit
  # A kubernetes.io/tls Secret. Without one the server speaks plain HTTP, which needs a mesh to be safe.
  tlsSecretName: ""
  # A ConfigMap of CA certificates for issuers' caFile, mounted at /etc/ambit/ca.
  caConfigMapName: ""
  # A Secret with the files of issuers' consoleClientSecretFile, mounted at /etc/ambit/secrets.
  secretName: ""
  service:
    type: ClusterIP
    annotations: {}
    labels: {}
    # For the port `api`, such as http. Without one, a mesh detects the protocol.
    appProtocol: ""
    # A second port of the Service for the same server, which gateways that ask over gRPC know as HTTP/2.
    grpcPort: 9090
    # Defaults to kubernetes.io/h2c, or to https with tlsSecretName.
    grpcAppProtocol: ""
    # Any other fields of the Service's spec, such as trafficDistribution.
    extraSpec: {}
  # These two publish the console. Add /WORKSPACE/access to their paths for applications outside the cluster.
  ingress:
    enabled: false
    host: ""
    className: ""
    annotations: {}
    tlsSecretName: ""
    paths: [/ui]
  httpRoute:
    enabled: false
    host: ""
    parentRefs: []
    annotations: {}
    paths: [/ui]
  decisionLog: true
  # Refuse to decide once the policy has not been known to be current for this long: 10 or more. 0 never refuses.
  maxStalenessSeconds: 0
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 1Gi}
  podDisruptionBudget: true
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""
  # A null takes a field out. On OpenShift, set runAsUser and runAsGroup to null.
  podSecurityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    seccompProfile: {type: RuntimeDefault}
  securityContext:
    allowPrivilegeEscalation: false
    readOnlyRootFilesystem: true
    capabilities: {drop: [ALL]}
  extraArgs: []
  # Such as {name: HTTPS_PROXY, value: "http://proxy:3128"}.
  extraEnv: []
  extraVolumes: []
  extraVolumeMounts: []

networkPolicy:
  enabled: false
  # Who may call the server, such as {namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: ingress-nginx}}}.
  serverFrom: []
  # Who may read the metrics.
  metricsFrom: []
  # Egress rules. With none, egress is not limited. The pods need DNS, the API server and the identity providers.
  egress: []

monitoring:
  # A ServiceMonitor and a PrometheusRule. They need the Prometheus Operator's CRDs.
  enabled: false
  interval: 30s
  # Labels that your Prometheus selects them by.
  labels: {}
