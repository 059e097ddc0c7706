# The policy that the guides start from.
apiVersion: v1
kind: Namespace
metadata: {name: team-shop}
---
apiVersion: rbac.ambit.dev/v1
kind: Workspace
metadata: {name: shop}
spec:
  managedFrom: [team-shop]
  enforcement: Enforce
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: accountant, namespace: team-shop}
spec:
  resources:
    - {type: invoice, actions: [read, approve]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacGroup
metadata: {name: finance, namespace: team-shop}
spec:
  members:
    - {kind: User, name: alice@example.com}
    - {kind: User, name: bob@example.com}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: accountants, namespace: team-shop}
spec:
  description: Finance approves what the shop pays.
  roleRef: {name: accountant}
  subjects: [{kind: RbacGroup, name: finance}]
  workspaces: [shop]
