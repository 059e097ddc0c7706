# The policy of the notes application.
apiVersion: rbac.ambit.dev/v1
kind: Workspace
metadata: {name: notes}
spec: {}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: note-writer, namespace: ambit-system}
spec:
  description: Reads shared notes. Only its author edits a note, or reads a private one.
  resources:
    - type: note
      actions: [read]
      when:
        - {key: resource.visibility, operator: In, values: [shared]}
    - type: note
      actions: [read, edit]
      when:
        - {key: resource.author, operator: In, valueFrom: subject.id}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: note-writers, namespace: ambit-system}
spec:
  roleRef: {name: note-writer}
  subjects:
    - {kind: AllUsers}
  workspaces: [notes]
---
# The application itself. `start.sh` adds a token to a copy of this file.
apiVersion: rbac.ambit.dev/v1
kind: ServiceAccount
metadata: {name: notes-app, namespace: ambit-system}
spec:
  description: The notes application.
  tokens: []
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: asker, namespace: ambit-system}
spec:
  description: Asks ambit about other subjects.
  resources:
    - {type: ambit.policy, actions: [evaluate]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacBinding
metadata: {name: notes-app, namespace: ambit-system}
spec:
  roleRef: {name: asker}
  subjects:
    - {kind: ServiceAccount, name: notes-app}
  workspaces: [notes]
