{{- if .Values.monitoring.enabled }}
{{- $here := printf "namespace=%q" .Release.Namespace -}}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "ambit.metadata" (list . "monitoring") | nindent 2 }}
    {{- with .Values.monitoring.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: ambit
      app.kubernetes.io/instance: {{ .Release.Name | quote }}
  endpoints:
    - {port: metrics, interval: {{ .Values.monitoring.interval }}}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "ambit.metadata" (list . "monitoring") | nindent 2 }}
    {{- with .Values.monitoring.labels }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  groups:
    - name: ambit
      rules:
        - alert: AmbitNoLeader
          expr: absent(ambit_leader{ {{- $here -}} } == 1)
          for: 2m
          labels: {severity: critical}
          annotations:
            summary: No operator is publishing, so revocations do not take effect.
        - alert: AmbitPolicyNotPublished
          expr: ambit_unpublished_seconds{ {{- $here -}} } > 60
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: A change has waited over a minute to be published. Read the operator's log.
        - alert: AmbitWatchFailing
          expr: increase(ambit_errors_total{ {{- $here -}} , task="watch"}[2m]) > 5
          for: 5m
          labels: {severity: critical}
          annotations:
            summary: The operator cannot watch its objects, so it may be missing revocations.
        - alert: AmbitWorkspaceClosed
          expr: ambit_objects{ {{- $here -}} , kind="Workspace", condition="Ready", reason=~"InvalidSpec|LimitExceeded"} > 0
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: A workspace is invalid or over its limit. Run `kubectl get ambws`.
        - alert: AmbitServerPolicyStale
          expr: ambit_policy_staleness_seconds{ {{- $here -}} } > 60
          for: 1m
          labels: {severity: critical}
          annotations:
            summary: A decision server cannot confirm its policy, so it may be missing revocations.
        - alert: AmbitIssuerWithoutKeys
          expr: ambit_issuers_without_keys{ {{- $here -}} } > 0
          for: 5m
          labels: {severity: critical}
          annotations:
            summary: A decision server has never got an identity provider's keys, so it refuses that provider's users.
        - alert: AmbitDecisionsNotLogged
          expr: increase(ambit_decision_log_dropped_total{ {{- $here -}} }[5m]) > 0
          labels: {severity: warning}
          annotations:
            summary: The decision log's reader has fallen behind, and lines were dropped.
        - alert: AmbitObjectsLost
          expr: ambit_lost_objects{ {{- $here -}} } > 0
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Objects went with a CRD. Apply them again, or give them up as the operator's log says.
        - alert: AmbitObjectsNotReady
          expr: sum by (kind, reason) (ambit_objects{ {{- $here -}} , condition="Ready", status="False"}) > 0
          for: 30m
          labels: {severity: warning}
          annotations:
            summary: Some objects do not work as written. Run `ambit validate`.
{{- end }}
