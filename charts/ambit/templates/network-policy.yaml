{{- if (.Values.networkPolicy).enabled }}
{{- $policy := .Values.networkPolicy -}}
{{- range $component := ternary (list "operator" "server") (list "operator") (.Values.server.enabled | default false) }}
{{- $id := list $ $component }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "ambit.metadata" $id | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "ambit.selector" $id | nindent 6 }}
  policyTypes: [Ingress{{ if $policy.egress }}, Egress{{ end }}]
  {{- /* A rule whose `from` is empty would admit everyone, so it is left out. */}}
  {{- $rules := list }}
  {{- with $policy.metricsFrom }}
  {{- $rules = append $rules (dict "from" . "ports" (list (dict "port" "health"))) }}
  {{- end }}
  {{- if eq $component "server" }}
  {{- if not $policy.serverFrom }}
  {{- fail "set networkPolicy.serverFrom to the gateways and applications that call the server, or nothing can reach it" }}
  {{- end }}
  {{- $rules = append $rules (dict "from" $policy.serverFrom "ports" (list (dict "port" "api"))) }}
  {{- end }}
  ingress:
    {{- toYaml $rules | nindent 4 }}
  {{- with $policy.egress }}
  egress:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}
{{- end }}
