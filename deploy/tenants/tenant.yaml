# The Kubernetes group payments-admins edits all of ambit's objects in team-payments, and reads its own Workspace.
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: ambit-edit, namespace: team-payments}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: ambit-edit}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: payments-admins}
---
# A Workspace is cluster-scoped, so no RoleBinding reaches it.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata: {name: ambit-workspace-payments}
rules:
  - {apiGroups: [rbac.ambit.dev], resources: [workspaces], resourceNames: [payments], verbs: [get, list, watch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: ambit-workspace-payments}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: ambit-workspace-payments}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: Group, name: payments-admins}
