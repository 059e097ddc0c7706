# Two teams share a workspace. Each tries to reach into the other's namespace.
apiVersion: rbac.ambit.dev/v1
kind: Workspace
metadata: {name: acme}
spec:
  namespaces: [data.raw, hr]
  ceiling: {name: admin, from: Builtin}
  delegations:
    - {from: team-data, namespaces: [data]}
    - {from: team-hr, namespaces: [hr], ceiling: {name: read-only, from: Builtin}}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: staff, namespace: team-hr}
spec:
  roleRef: {name: super-admin, from: Builtin}
  subjects: [{kind: User, name: hana}]
  workspaces: [acme]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: staff, namespace: team-data}
spec:
  roleRef: {name: super-admin, from: Builtin}
  subjects: [{kind: User, name: dirk}]
  workspaces: [acme]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: peek, namespace: team-data}
spec:
  roleRef: {name: read-only, from: Builtin}
  subjects: [{kind: User, name: dirk}]
  workspaces: [acme]
  namespaces: [hr]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: stop, namespace: team-data}
spec:
  resources: [{type: "*", actions: ["*"], effect: Deny}]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: stop, namespace: team-data}
spec:
  roleRef: {name: stop}
  subjects: [{kind: User, name: hana}, {kind: User, name: guest}]
  workspaces: [acme]
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: guest, namespace: ambit-system}
spec:
  roleRef: {name: read-only, from: Builtin}
  subjects: [{kind: User, name: guest}]
  workspaces: [acme]
