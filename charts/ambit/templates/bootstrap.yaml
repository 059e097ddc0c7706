{{- /*
Helm applies these before the CRDs are upgraded, so they cannot be `editable`. Instead each subject gets a binding of its own,
named after it. An upgrade then only adds and deletes.
*/ -}}
{{- range .Values.bootstrap.superAdmins }}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata:
  name: {{ include "ambit.name" $ }}-super-admin-{{ toJson . | sha256sum | trunc 16 }}
  namespace: {{ $.Release.Namespace | quote }}
  labels:
    {{- include "ambit.labels" (list $ "bootstrap") | nindent 4 }}
spec:
  roleRef: {name: super-admin, from: Builtin}
  subjects:
    - {{ toJson . }}
  workspaces: ["*"]
{{- end }}
