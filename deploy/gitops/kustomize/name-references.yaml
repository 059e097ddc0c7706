nameReference:
  - group: rbac.ambit.dev
    kind: RbacRole
    fieldSpecs:
      - {group: rbac.ambit.dev, kind: RbacBinding, path: spec/roleRef/name}
      - {group: rbac.ambit.dev, kind: Workspace, path: spec/ceiling/name}
      - {group: rbac.ambit.dev, kind: RbacApi, path: spec/routes/require/roles/required/name}
  - group: rbac.ambit.dev
    kind: RbacGroup
    fieldSpecs:
      - {group: rbac.ambit.dev, kind: RbacBinding, path: spec/subjects/name}
      - {group: rbac.ambit.dev, kind: Workspace, path: spec/owners/name}
  - group: rbac.ambit.dev
    kind: ServiceAccount
    fieldSpecs:
      - {group: rbac.ambit.dev, kind: RbacBinding, path: spec/subjects/name}
      - {group: rbac.ambit.dev, kind: Workspace, path: spec/owners/name}
      - {group: rbac.ambit.dev, kind: RbacGroup, path: spec/members/name}
  - group: rbac.ambit.dev
    kind: Workspace
    fieldSpecs:
      - {group: rbac.ambit.dev, kind: RbacBinding, path: spec/workspaces}
      - {group: rbac.ambit.dev, kind: RbacRole, path: spec/endpoints/workspace}
      - {group: rbac.ambit.dev, kind: RbacApi, path: spec/workspace}
