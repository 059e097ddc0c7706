{{/* The prefix of every name. */}}
{{- define "ambit.name" -}}
{{- ternary .Release.Name (printf "%s-ambit" .Release.Name) (contains "ambit" .Release.Name) | trunc 40 | trimSuffix "-" -}}
{{- end -}}

{{/* The plural of every kind. */}}
{{- define "ambit.resources" -}}
workspaces rbacroles rbacgroups serviceaccounts rbacbindings rbacapis
{{- end -}}

{{/* Where people and applications reach the server from outside the cluster, if they do. */}}
{{- define "ambit.outsideUrl" -}}
{{- $server := .Values.server -}}
{{- if $server.publicUrl -}}
{{- trimSuffix "/" $server.publicUrl -}}
{{- else if ($server.ingress).enabled -}}
https://{{ $server.ingress.host }}
{{- else if ($server.httpRoute).enabled -}}
https://{{ $server.httpRoute.host }}
{{- end -}}
{{- end -}}

{{/* The following take (list $ COMPONENT). */}}

{{- define "ambit.selector" -}}
app.kubernetes.io/name: ambit
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end -}}

{{- define "ambit.labels" -}}
{{ include "ambit.selector" . }}
app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end -}}

{{- define "ambit.clusterMetadata" -}}
name: {{ include "ambit.name" (first .) }}-{{ last . }}
labels:
  {{- include "ambit.labels" . | nindent 2 }}
{{- end -}}

{{- define "ambit.metadata" -}}
namespace: {{ (first .).Release.Namespace | quote }}
{{ include "ambit.clusterMetadata" . }}
{{- end -}}

{{/* The component's service account, with its Role and its ClusterRole bound to it. */}}
{{- define "ambit.identity" -}}
{{- $name := printf "%s-%s" (include "ambit.name" (first .)) (last .) -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "ambit.metadata" . | nindent 2 }}
{{- range $kind, $metadata := dict "Role" "ambit.metadata" "ClusterRole" "ambit.clusterMetadata" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  {{- include $metadata $ | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: {{ $name }}}
subjects:
  - {kind: ServiceAccount, name: {{ $name }}, namespace: {{ (first $).Release.Namespace | quote }}}
{{- end }}
{{- end -}}
