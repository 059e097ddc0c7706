{{- $id := list . "operator" -}}
{{- $resources := include "ambit.resources" . | splitList " " -}}
{{- $args := list "operator" "--leader-elect"
  (printf "--lease-duration=%d" (int .Values.operator.leaseDurationSeconds))
  (printf "--manage-crds=%t" .Values.crds.manage)
  (printf "--max-workspace-objects=%d" (int64 .Values.limits.workspaceObjects))
  (printf "--max-workspace-bytes=%d" (int64 .Values.limits.workspaceBytes)) -}}
{{- /* Under `helm upgrade --reuse-values`, a value that an earlier chart lacked is missing. */ -}}
{{- $format := (.Values.policy).format | default "auto" | toString -}}
{{- if ne $format "auto" }}
{{- $args = append $args (printf "--policy-format=%s" $format) -}}
{{- end }}
{{ include "ambit.workload" (dict "root" . "component" "operator" "args" $args) }}
---
{{ include "ambit.identity" $id }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  {{- include "ambit.clusterMetadata" $id | nindent 2 }}
rules:
  - apiGroups: [rbac.ambit.dev]
    resources: {{ toJson $resources }}
    verbs: [list, watch]
  - apiGroups: [rbac.ambit.dev]
    resources:
      {{- range $resources }}
      - {{ . }}/status
      {{- end }}
    verbs: [patch]
  - apiGroups: [apiextensions.k8s.io]
    resources: [customresourcedefinitions]
    resourceNames:
      {{- range $resources }}
      - {{ . }}.rbac.ambit.dev
      {{- end }}
    verbs: [get{{ if .Values.crds.manage }}, patch{{ end }}]
  # To warn of a Workspace whose Kubernetes namespace is gone.
  - apiGroups: [""]
    resources: [namespaces]
    verbs: [list, watch]
  - apiGroups: [events.k8s.io]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "ambit.metadata" $id | nindent 2 }}
rules:
  # Parts are named by their content, so these cannot be limited by name.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  # The first elects the leader, and the second tells servers that the policy is current.
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [ambit-operator, ambit-policy]
    verbs: [get, update]
