{{- /* Under `helm upgrade --reuse-values`, a value that an earlier chart lacked is missing. */ -}}
{{- if .Values.server.enabled }}
{{- $id := list . "server" -}}
{{- $name := printf "%s-server" (include "ambit.name" .) -}}
{{- $server := .Values.server -}}
{{- if ($server.ingress).enabled }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "ambit.metadata" $id | nindent 2 }}
  {{- with $server.ingress.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with $server.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- $host := required "set server.ingress.host, such as ambit.example.com" $server.ingress.host }}
  {{- with $server.ingress.tlsSecretName }}
  tls:
    - {hosts: [{{ quote $host }}], secretName: {{ quote . }}}
  {{- end }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          {{- range $server.ingress.paths | default (list "/ui") }}
          - path: {{ quote . }}
            pathType: Prefix
            backend:
              service: {name: {{ $name }}, port: {name: api}}
          {{- end }}
{{- end }}
{{- if ($server.httpRoute).enabled }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  {{- include "ambit.metadata" $id | nindent 2 }}
  {{- with $server.httpRoute.annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- if not $server.httpRoute.parentRefs }}
  {{- fail "set server.httpRoute.parentRefs, such as [{name: gateway, namespace: gateways}]" }}
  {{- end }}
  parentRefs:
    {{- toYaml $server.httpRoute.parentRefs | nindent 4 }}
  hostnames: [{{ required "set server.httpRoute.host, such as ambit.example.com" $server.httpRoute.host | quote }}]
  rules:
    - matches:
        {{- range $server.httpRoute.paths | default (list "/ui") }}
        - path: {type: PathPrefix, value: {{ quote . }}}
        {{- end }}
      backendRefs:
        - {name: {{ $name }}, port: {{ $server.port }}}
{{- end }}
{{- end }}
