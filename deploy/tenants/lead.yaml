# The Kubernetes group payments-leads hands out three roles. This holds only with the chart's delegation.admissionPolicy:
# without that, whoever writes bindings may bind any role.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: ambit-lead, namespace: team-payments}
rules:
  - apiGroups: [rbac.ambit.dev]
    resources: [rbacroles, rbacgroups, rbacbindings]
    verbs: [get, list, watch]
  - apiGroups: [rbac.ambit.dev]
    resources: [rbacbindings]
    verbs: [create, update, patch, delete]
  - apiGroups: [rbac.ambit.dev]
    resources: [rbacroles]
    resourceNames: [developer, "builtin:read-only"]
    verbs: [bind]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: ambit-lead, namespace: team-payments}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: ambit-lead}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: payments-leads}
---
# The right to bind a role with `from: Platform` is given where that role is.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: ambit-lead-payments, namespace: ambit-system}
rules:
  - {apiGroups: [rbac.ambit.dev], resources: [rbacroles], resourceNames: [kestra-viewer], verbs: [bind]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: ambit-lead-payments, namespace: ambit-system}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: ambit-lead-payments}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: payments-leads}
