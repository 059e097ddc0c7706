{{- /*
An operator reads the objects of the whole cluster, so two would overwrite each other's statuses without end.
*/ -}}
{{- if .Release.IsInstall }}
{{- range (lookup "apps/v1" "Deployment" "" "").items }}
{{- $labels := .metadata.labels | default dict }}
{{- $isOperator := and (eq (get $labels "app.kubernetes.io/name") "ambit") (eq (get $labels "app.kubernetes.io/component") "operator") }}
{{- $release := get $labels "app.kubernetes.io/instance" }}
{{- if and $isOperator (or (ne $release $.Release.Name) (ne .metadata.namespace $.Release.Namespace)) }}
{{- fail (printf "ambit is already installed, as the release %s in the namespace %s, and a cluster can have only one; upgrade that release, or uninstall it first" $release .metadata.namespace) }}
{{- end }}
{{- end }}
{{- end }}
# It grants nothing. Its name is the same in every release, so that a tool which renders the chart without looking at the
# cluster, such as Argo CD, still sees two releases claim one object.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: ambit-only-one-release
  labels:
    {{- include "ambit.labels" (list . "marker") | nindent 4 }}
