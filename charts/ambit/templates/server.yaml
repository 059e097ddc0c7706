{{- if .Values.server.enabled }}
{{- $id := list . "server" -}}
{{- $name := printf "%s-server" (include "ambit.name" .) -}}
{{- $server := .Values.server -}}
{{- $scheme := ternary "http" "https" (empty $server.tlsSecretName) -}}
{{- $args := list "serve" "--config=/etc/ambit/config/config.yaml" "--drain-delay=5"
  (printf "--listen=%s:%d" .Values.listenHost (int $server.port))
  (printf "--public-url=%s" (include "ambit.outsideUrl" . | default (printf "%s://%s.%s.svc:%d" $scheme $name .Release.Namespace (int $server.port))))
  (printf "--decision-log=%s" (ternary "stdout" "off" $server.decisionLog)) -}}
{{- $volumes := list (dict "name" "config" "configMap" (dict "name" $name)) -}}
{{- with $server.podAudience }}
{{- $args = append $args (printf "--pod-audience=%s" .) -}}
{{- end }}
{{- with $server.maxStalenessSeconds }}
{{- $args = append $args (printf "--max-staleness=%d" (int .)) -}}
{{- end }}
{{- with $server.tlsSecretName }}
{{- $args = concat $args (list "--tls-cert=/etc/ambit/tls/tls.crt" "--tls-key=/etc/ambit/tls/tls.key") -}}
{{- $volumes = append $volumes (dict "name" "tls" "secret" (dict "secretName" .)) -}}
{{- end }}
{{- with $server.caConfigMapName }}
{{- $volumes = append $volumes (dict "name" "ca" "configMap" (dict "name" .)) -}}
{{- end }}
{{- with $server.secretName }}
{{- $volumes = append $volumes (dict "name" "secrets" "secret" (dict "secretName" .)) -}}
{{- end }}
{{- $mounts := list -}}
{{- range $volumes }}
{{- $mounts = append $mounts (dict "name" .name "mountPath" (printf "/etc/ambit/%s" .name) "readOnly" true) -}}
{{- end }}
{{- $config := toYaml ($server.config | default dict) -}}
{{- $ports := list (dict "name" "api" "containerPort" (int $server.port)) -}}
{{- $restart := dict "rbac.ambit.dev/config" (sha256sum $config) -}}
{{ include "ambit.workload" (dict "root" . "component" "server" "args" $args "ports" $ports "volumes" $volumes "mounts" $mounts "annotations" $restart) }}
---
apiVersion: v1
kind: Service
{{- $service := $server.service | default dict }}
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- merge (include "ambit.labels" $id | fromYaml) ($service.labels | default dict) | toYaml | nindent 4 }}
  {{- with $service.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $service.type | default "ClusterIP" }}
  {{- with $service.extraSpec }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
  selector:
    {{- include "ambit.selector" $id | nindent 4 }}
  ports:
    - name: api
      port: {{ $server.port }}
      targetPort: api
      {{- with $service.appProtocol }}
      appProtocol: {{ quote . }}
      {{- end }}
    {{- $grpcPort := $service.grpcPort | default 9090 }}
    {{- if ne (int $grpcPort) (int $server.port) }}
    - name: grpc
      port: {{ $grpcPort }}
      targetPort: api
      appProtocol: {{ $service.grpcAppProtocol | default (ternary "kubernetes.io/h2c" "https" (empty $server.tlsSecretName)) | quote }}
    {{- end }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "ambit.metadata" $id | nindent 2 }}
data:
  config.yaml: {{ toJson $config }}
---
{{ include "ambit.identity" $id }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "ambit.metadata" $id | nindent 2 }}
rules:
  # Parts are named by their content, so reading cannot be limited by name.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get]
  - apiGroups: [""]
    resources: [configmaps]
    resourceNames: [ambit-policy]
    verbs: [list, watch]
  # The operator's heartbeat.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [ambit-policy]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "ambit.clusterMetadata" $id | nindent 2 }}
rules:
  # For the console's list of problems.
  - apiGroups: [rbac.ambit.dev]
    resources: {{ include "ambit.resources" . | splitList " " | toJson }}
    verbs: [list]
  {{- if $server.podAudience }}
  - apiGroups: [authentication.k8s.io]
    resources: [tokenreviews]
    verbs: [create]
  {{- end }}
{{- end }}
