apiVersion: rbac.ambit.dev/v1
kind: Workspace
metadata: {name: retail}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: kong-portal}
spec:
  roleRef: {name: workspace-portal-admin}
  subjects: [{kind: User, name: portal}]
  workspaces: [default, retail]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: kong-admin}
spec:
  roleRef: {name: admin, from: Builtin}
  subjects: [{kind: User, name: admin}]
  workspaces: ["*"]
---
apiVersion: rbac.ambit.dev/v1
kind: Workspace
metadata: {name: trial}
spec: {enforcement: Audit}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: kong-root}
spec:
  roleRef: {name: super-admin, from: Builtin}
  subjects: [{kind: User, name: root}]
  workspaces: ["*"]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: kong-owner}
spec:
  roleRef: {name: workspace-super-admin, from: Builtin}
  subjects: [{kind: User, name: owner}]
  workspaces: [default, retail]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: kong-workspace-admin}
spec:
  roleRef: {name: workspace-admin, from: Builtin}
  subjects: [{kind: User, name: local}, {kind: User, name: careful}]
  workspaces: [retail]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: not-billing}
spec:
  resources:
    - {type: services, names: [billing], actions: ["*"], effect: Deny}
    - {type: plugins, names: [p1], actions: [delete], effect: Deny}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: kong-careful}
spec:
  roleRef: {name: not-billing}
  subjects: [{kind: User, name: careful}]
  workspaces: [retail]
