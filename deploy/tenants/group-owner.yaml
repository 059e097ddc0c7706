# One person changes the members of one RbacGroup, and nothing else.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {name: ambit-developers-owner, namespace: team-payments}
rules:
  - {apiGroups: [rbac.ambit.dev], resources: [rbacgroups], resourceNames: [developers], verbs: [get, update, patch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: ambit-developers-owner, namespace: team-payments}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: ambit-developers-owner}
subjects:
  - {apiGroup: rbac.authorization.k8s.io, kind: User, name: dev@example.com}
