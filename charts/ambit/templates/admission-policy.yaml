{{- if .Values.delegation.admissionPolicy }}
{{- /*
Whoever writes in the platform namespace controls everything anyway, so that is left alone. So are updates that keep the spec,
such as a controller's labels, and deletions, which would otherwise hold up the deletion of a Kubernetes namespace.
*/ -}}
{{- $platform := .Release.Namespace | quote }}
{{- range $resource := list "rbacbindings" "rbacroles" }}
{{- $component := printf "tenant-%s" $resource }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  {{- include "ambit.clusterMetadata" (list $ $component) | nindent 2 }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - {apiGroups: [rbac.ambit.dev], apiVersions: ["*"], resources: [{{ $resource }}], operations: [CREATE, UPDATE]}
  matchConditions:
    - name: tenant
      expression: request.namespace != {{ $platform }}
    - name: spec-changes
      expression: oldObject == null || !has(object.spec) || !has(oldObject.spec) || object.spec != oldObject.spec
  {{- if eq $resource "rbacroles" }}
  validations:
    - reason: Forbidden
      expression: >-
        authorizer.group('rbac.ambit.dev').resource('rbacroles').namespace(request.namespace)
        .name(object.metadata.name).check('escalate').allowed()
      messageExpression: >-
        'creating or changing a role needs the verb escalate on rbacroles/' + object.metadata.name +
        ' in Kubernetes namespace ' + request.namespace + '; ask the platform team'
  {{- else }}
  {{- /* An edit needs the role that it leaves too, or it could turn someone else's deny into a grant. */}}
  {{- $sides := dict "new" "object" "old" "(oldObject == null ? object : oldObject)" }}
  variables:
    {{- range $side, $binding := $sides }}
    - name: {{ $side }}Role
      expression: {{ printf "%s.spec.roleRef" $binding | quote }}
    - name: {{ $side }}Name
      expression: >-
        (variables.{{ $side }}Role.?from.orValue('') == 'Builtin' ? 'builtin:' : '') + variables.{{ $side }}Role.name
    - name: {{ $side }}Namespace
      expression: >-
        variables.{{ $side }}Role.?from.orValue('') == 'Platform' ? {{ $platform }} : request.namespace
    {{- end }}
  validations:
    {{- range $side, $binding := $sides }}
    - reason: Forbidden
      expression: >-
        authorizer.group('rbac.ambit.dev').resource('rbacroles').namespace(variables.{{ $side }}Namespace)
        .name(variables.{{ $side }}Name).check('bind').allowed()
      messageExpression: >-
        'this binding needs the verb bind on rbacroles/' + variables.{{ $side }}Name + ' in Kubernetes namespace ' +
        variables.{{ $side }}Namespace + '; bind another role, or ask the platform team'
    {{- end }}
  {{- end }}
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  {{- include "ambit.clusterMetadata" (list $ $component) | nindent 2 }}
spec:
  policyName: {{ include "ambit.name" $ }}-{{ $component }}
  validationActions: [Deny]
{{- end }}
{{- end }}
