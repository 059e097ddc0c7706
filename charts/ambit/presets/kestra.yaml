# Kestra Enterprise, with the permissions of version 1. A Kestra tenant is a workspace.
apiVersion: rbac.ambit.dev/v1
kind: RbacApi
metadata: {name: kestra}
spec:
  description: Every endpoint of Kestra 1's permissions reference.
  resourceTypes:
    - {name: FLOW, actions: [CREATE, READ, UPDATE, DELETE], namespaced: true}
    - {name: EXECUTION, actions: [CREATE, READ, UPDATE, DELETE], namespaced: true}
    - {name: TEMPLATE, actions: [CREATE, READ, UPDATE, DELETE], namespaced: true}
    - {name: NAMESPACE, actions: [CREATE, READ, UPDATE, DELETE], namespaced: true}
    - {name: KVSTORE, actions: [CREATE, READ, UPDATE, DELETE], namespaced: true}
    - {name: SECRET, actions: [CREATE, READ, UPDATE, DELETE], namespaced: true}
    - {name: TEST, actions: [CREATE, READ, UPDATE, DELETE], namespaced: true}
    - {name: APPEXECUTION, actions: [CREATE, READ, UPDATE, DELETE], namespaced: true}
    - {name: CREDENTIAL, actions: [CREATE, READ, UPDATE, DELETE], namespaced: true}
    - {name: APP, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: ASSET, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: DASHBOARD, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: BLUEPRINT, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: GROUP, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: GROUP_MEMBERSHIP, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: ROLE, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: BINDING, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: USER, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: SERVICE_ACCOUNT, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: INVITATION, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: TENANT_ACCESS, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: AUDITLOG, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: IMPERSONATE, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: AI_COPILOT, actions: [CREATE, READ, UPDATE, DELETE]}
    - {name: SETTING, actions: [CREATE, READ, UPDATE, DELETE]}
  # A word such as `search` has a route of its own, or it would pass for a namespace or a name.
  routes:
    # Flows, their namespace files and their triggers.
    - path: /api/v1/{workspace}/executions/*/eval/*
      methods: [POST]
      require: {resources: [{type: FLOW, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows
      methods: [POST]
      require: {resources: [{type: FLOW, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/{namespace}
      methods: [GET]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/flows/{namespace}
      methods: [POST]
      require: {resources: [{type: FLOW, action: CREATE}, {type: FLOW, action: UPDATE}, {type: FLOW, action: DELETE}]}
    - path: /api/v1/{workspace}/flows/{namespace}/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/flows/{namespace}/{name}/*
      methods: [GET, PATCH]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/flows/{namespace}/{name}/tasks/*
      methods: [GET]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/flows/bulk
      methods: [POST]
      require: {resources: [{type: FLOW, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/*/by-ids
      methods: [DELETE]
      require: {resources: [{type: FLOW, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/*/by-query
      methods: [GET, DELETE]
      require: {resources: [{type: FLOW, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/disable/by-ids
      methods: [POST]
      require: {resources: [{type: FLOW, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/disable/by-query
      methods: [POST]
      require: {resources: [{type: FLOW, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/distinct-namespaces
      methods: [GET]
      require: {resources: [{type: FLOW, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/enable/by-ids
      methods: [POST]
      require: {resources: [{type: FLOW, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/enable/by-query
      methods: [POST]
      require: {resources: [{type: FLOW, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/export/by-ids
      methods: [POST]
      require: {resources: [{type: FLOW, action: READ, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/export/by-query/csv
      methods: [GET]
      require: {resources: [{type: FLOW, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/graph
      methods: [POST]
      require: {resources: [{type: FLOW, action: READ, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/import
      methods: [POST]
      require:
        resources:
          - {type: FLOW, action: CREATE, workspaceWide: true}
          - {type: FLOW, action: UPDATE, workspaceWide: true}
    - path: /api/v1/{workspace}/flows/search
      methods: [GET]
      require: {resources: [{type: FLOW, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/source
      methods: [GET]
      require: {resources: [{type: FLOW, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/validate
      methods: [POST]
      require: {resources: [{type: FLOW, action: READ, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/validate/task
      methods: [POST]
      require: {resources: [{type: FLOW, action: READ, workspaceWide: true}]}
    - path: /api/v1/{workspace}/flows/validate/trigger
      methods: [POST]
      require: {resources: [{type: FLOW, action: READ, workspaceWide: true}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/dependencies
      methods: [GET]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/files
      methods: [POST, GET, PUT, DELETE]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/files/directory
      methods: [POST, GET]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/files/export
      methods: [GET]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/files/revisions
      methods: [GET]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/files/search
      methods: [GET]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/files/stats
      methods: [GET]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/templates/import
      methods: [POST]
      require:
        resources:
          - {type: FLOW, action: CREATE, workspaceWide: true}
          - {type: FLOW, action: UPDATE, workspaceWide: true}
    - path: /api/v1/{workspace}/triggers/{namespace}/{name}
      methods: [GET]
      require: {resources: [{type: FLOW}]}
    - path: /api/v1/{workspace}/triggers/export/by-query/csv
      methods: [GET]
      require: {resources: [{type: FLOW, workspaceWide: true}]}
    - path: /api/v1/{workspace}/triggers/search
      methods: [GET]
      require: {resources: [{type: FLOW, workspaceWide: true}]}
    # Executions, their logs and their metrics. An execution's id does not give its namespace.
    - path: /api/v1/{workspace}/executions
      methods: [GET]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/{namespace}/{name}
      methods: [POST]
      require: {resources: [{type: EXECUTION}]}
    - path: /api/v1/{workspace}/executions/{namespace}/{name}/validate
      methods: [POST]
      require: {resources: [{type: EXECUTION}]}
    - path: /api/v1/{workspace}/executions/*
      methods: [GET, DELETE]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/*
      methods: [GET]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    # A bulk call that is not listed could do anything, and must not pass for the start of a flow.
    - path: /api/v1/{workspace}/executions/*/by-ids
      methods: [POST, DELETE]
      require:
        resources:
          - {type: EXECUTION, action: CREATE, workspaceWide: true}
          - {type: EXECUTION, action: UPDATE, workspaceWide: true}
          - {type: EXECUTION, action: DELETE, workspaceWide: true}
    - path: /api/v1/{workspace}/executions/*/by-query
      methods: [POST, DELETE]
      require:
        resources:
          - {type: EXECUTION, action: CREATE, workspaceWide: true}
          - {type: EXECUTION, action: UPDATE, workspaceWide: true}
          - {type: EXECUTION, action: DELETE, workspaceWide: true}
    - path: /api/v1/{workspace}/executions/*/change-status
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/file/metas
      methods: [GET]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/file/preview
      methods: [GET]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/force-run
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/kill
      methods: [DELETE]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/labels
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/pause
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/replay
      methods: [POST]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/replay-with-inputs
      methods: [POST]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/restart
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/resume
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/resume/validate
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/resume-from-breakpoint
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/state
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/*/unqueue
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/change-status/by-ids
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/change-status/by-query
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/export/by-query/csv
      methods: [GET]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/flows/{namespace}/{name}
      methods: [GET]
      require: {resources: [{type: EXECUTION}]}
    - path: /api/v1/{workspace}/executions/force-run/by-ids
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/force-run/by-query
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/kill/by-ids
      methods: [DELETE]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/kill/by-query
      methods: [DELETE]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/labels/by-ids
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/labels/by-query
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/latest
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: READ, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/namespaces
      methods: [GET]
      require: {resources: [{type: EXECUTION, action: CREATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/namespaces/{namespace}/flows
      methods: [GET]
      require: {resources: [{type: EXECUTION, action: CREATE}]}
    - path: /api/v1/{workspace}/executions/pause/by-ids
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/pause/by-query
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/replay/by-ids
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/replay/by-query
      methods: [POST]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/restart/by-ids
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/restart/by-query
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/resume/by-ids
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/resume/by-query
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/trigger/{namespace}/{name}
      methods: [POST]
      require: {resources: [{type: EXECUTION}]}
    - path: /api/v1/{workspace}/executions/unqueue/by-ids
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/executions/unqueue/by-query
      methods: [POST]
      require: {resources: [{type: EXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/logs/{namespace}/{name}
      methods: [DELETE]
      require: {resources: [{type: EXECUTION}]}
    - path: /api/v1/{workspace}/logs/*
      methods: [GET, DELETE]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/logs/*/download
      methods: [GET]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/logs/*/follow
      methods: [GET]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/metrics/*
      methods: [GET]
      require: {resources: [{type: EXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/metrics/aggregates/{namespace}/{name}/*
      methods: [GET]
      require: {resources: [{type: EXECUTION}]}
    - path: /api/v1/{workspace}/metrics/aggregates/{namespace}/{name}/*/*
      methods: [GET]
      require: {resources: [{type: EXECUTION}]}
    - path: /api/v1/{workspace}/metrics/names/{namespace}/{name}
      methods: [GET]
      require: {resources: [{type: EXECUTION}]}
    - path: /api/v1/{workspace}/metrics/names/{namespace}/{name}/*
      methods: [GET]
      require: {resources: [{type: EXECUTION}]}
    - path: /api/v1/{workspace}/metrics/tasks/{namespace}/{name}
      methods: [GET]
      require: {resources: [{type: EXECUTION}]}
    # Templates.
    - path: /api/v1/{workspace}/templates
      methods: [POST]
      require: {resources: [{type: TEMPLATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/templates/{namespace}
      methods: [POST]
      require:
        resources:
          - {type: TEMPLATE, action: CREATE}
          - {type: TEMPLATE, action: UPDATE}
          - {type: TEMPLATE, action: DELETE}
    - path: /api/v1/{workspace}/templates/{namespace}/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: TEMPLATE}]}
    - path: /api/v1/{workspace}/templates/delete/by-ids
      methods: [DELETE]
      require: {resources: [{type: TEMPLATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/templates/delete/by-query
      methods: [DELETE]
      require: {resources: [{type: TEMPLATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/templates/distinct-namespaces
      methods: [GET]
      require: {resources: [{type: TEMPLATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/templates/export/by-ids
      methods: [POST]
      require: {resources: [{type: TEMPLATE, action: READ, workspaceWide: true}]}
    - path: /api/v1/{workspace}/templates/export/by-query
      methods: [GET]
      require: {resources: [{type: TEMPLATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/templates/search
      methods: [GET]
      require: {resources: [{type: TEMPLATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/templates/validate
      methods: [POST]
      require: {resources: [{type: TEMPLATE, action: READ, workspaceWide: true}]}
    # Namespaces.
    - path: /api/v1/{workspace}/namespaces
      methods: [POST]
      require: {resources: [{type: NAMESPACE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: NAMESPACE}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/inherited-plugindefaults
      methods: [GET]
      require: {resources: [{type: NAMESPACE}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/inherited-variables
      methods: [GET]
      require: {resources: [{type: NAMESPACE}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/plugindefaults/export
      methods: [POST]
      require: {resources: [{type: NAMESPACE, action: READ}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/plugindefaults/import
      methods: [POST]
      require: {resources: [{type: NAMESPACE, action: UPDATE}]}
    - path: /api/v1/{workspace}/namespaces/autocomplete
      methods: [POST]
      require: {resources: [{type: NAMESPACE, action: READ, workspaceWide: true}]}
    - path: /api/v1/{workspace}/namespaces/search
      methods: [GET]
      require: {resources: [{type: NAMESPACE, workspaceWide: true}]}
    # The key-value store. A PUT may create or update, and only Kestra knows which.
    - path: /api/v1/{workspace}/kv
      methods: [GET]
      require: {resources: [{type: KVSTORE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/kv
      methods: [GET, DELETE]
      require: {resources: [{type: KVSTORE}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/kv/{name}
      methods: [GET, DELETE]
      require: {resources: [{type: KVSTORE}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/kv/{name}
      methods: [PUT]
      require: {resources: [{type: KVSTORE, action: CREATE}, {type: KVSTORE, action: UPDATE}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/kv/{name}/detail
      methods: [GET]
      require: {resources: [{type: KVSTORE}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/kv/inheritance
      methods: [GET]
      require: {resources: [{type: KVSTORE}]}
    # Secrets. UPDATE also creates.
    - path: /api/v1/{workspace}/namespaces/{namespace}/inherited-secrets
      methods: [GET]
      require: {resources: [{type: SECRET}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/secrets
      methods: [GET, PUT]
      require: {resources: [{type: SECRET}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/secrets/{name}
      methods: [PATCH, DELETE]
      require: {resources: [{type: SECRET}]}
    - path: /api/v1/{workspace}/secrets
      methods: [GET]
      require: {resources: [{type: SECRET, workspaceWide: true}]}
    # Credentials, of a namespace or of the whole tenant.
    - path: /api/v1/{workspace}/credentials
      methods: [POST, GET]
      require: {resources: [{type: CREDENTIAL, workspaceWide: true}]}
    - path: /api/v1/{workspace}/credentials/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: CREDENTIAL, workspaceWide: true}]}
    - path: /api/v1/{workspace}/credentials/{name}/test
      methods: [POST]
      require: {resources: [{type: CREDENTIAL, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/credentials
      methods: [POST, GET]
      require: {resources: [{type: CREDENTIAL}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/credentials/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: CREDENTIAL}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/credentials/{name}/test
      methods: [POST]
      require: {resources: [{type: CREDENTIAL, action: UPDATE}]}
    - path: /api/v1/{workspace}/namespaces/{namespace}/credentials/inherited
      methods: [GET]
      require: {resources: [{type: CREDENTIAL}]}
    # Tests.
    - path: /api/v1/{workspace}/tests
      methods: [POST]
      require: {resources: [{type: TEST, workspaceWide: true}]}
    - path: /api/v1/{workspace}/tests/{namespace}/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: TEST}]}
    - path: /api/v1/{workspace}/tests/{namespace}/{name}/run
      methods: [POST]
      require: {resources: [{type: TEST}]}
    - path: /api/v1/{workspace}/tests/by-ids
      methods: [DELETE]
      require: {resources: [{type: TEST, workspaceWide: true}]}
    - path: /api/v1/{workspace}/tests/disable/by-ids
      methods: [POST]
      require: {resources: [{type: TEST, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/tests/enable/by-ids
      methods: [POST]
      require: {resources: [{type: TEST, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/tests/results/*
      methods: [GET]
      require: {resources: [{type: TEST, workspaceWide: true}]}
    - path: /api/v1/{workspace}/tests/results/search
      methods: [GET]
      require: {resources: [{type: TEST, workspaceWide: true}]}
    - path: /api/v1/{workspace}/tests/results/search/last
      methods: [POST]
      require: {resources: [{type: TEST, action: READ, workspaceWide: true}]}
    - path: /api/v1/{workspace}/tests/run
      methods: [POST]
      require: {resources: [{type: TEST, workspaceWide: true}]}
    - path: /api/v1/{workspace}/tests/search
      methods: [GET]
      require: {resources: [{type: TEST, workspaceWide: true}]}
    - path: /api/v1/{workspace}/tests/validate
      methods: [POST]
      require: {resources: [{type: TEST, action: READ, workspaceWide: true}]}
    # Dashboards.
    - path: /api/v1/{workspace}/dashboards
      methods: [POST, GET]
      require: {resources: [{type: DASHBOARD}]}
    - path: /api/v1/{workspace}/dashboards/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: DASHBOARD}]}
    - path: /api/v1/{workspace}/dashboards/{name}/charts/*
      methods: [POST]
      require: {resources: [{type: DASHBOARD, action: READ}]}
    - path: /api/v1/{workspace}/dashboards/{name}/charts/*/export/to-csv
      methods: [POST]
      require: {resources: [{type: DASHBOARD, action: READ}]}
    - path: /api/v1/{workspace}/dashboards/charts/export/to-csv
      methods: [POST]
      require: {resources: [{type: DASHBOARD, action: READ}]}
    - path: /api/v1/{workspace}/dashboards/charts/preview
      methods: [POST]
      require: {resources: [{type: DASHBOARD, action: READ}]}
    - path: /api/v1/{workspace}/dashboards/validate
      methods: [POST]
      require: {resources: [{type: DASHBOARD, action: READ}]}
    - path: /api/v1/{workspace}/dashboards/validate/chart
      methods: [POST]
      require: {resources: [{type: DASHBOARD, action: READ}]}
    # Blueprints.
    - path: /api/v1/{workspace}/blueprints/custom
      methods: [POST, GET]
      require: {resources: [{type: BLUEPRINT}]}
    - path: /api/v1/{workspace}/blueprints/custom/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: BLUEPRINT}]}
    - path: /api/v1/{workspace}/blueprints/custom/{name}/source
      methods: [GET]
      require: {resources: [{type: BLUEPRINT}]}
    - path: /api/v1/{workspace}/blueprints/custom/tags
      methods: [GET]
      require: {resources: [{type: BLUEPRINT}]}
    - path: /api/v1/{workspace}/blueprints/flow/{name}
      methods: [GET]
      require: {resources: [{type: BLUEPRINT}]}
    - path: /api/v1/{workspace}/blueprints/flows
      methods: [POST]
      require: {resources: [{type: BLUEPRINT}]}
    - path: /api/v1/{workspace}/blueprints/flows/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: BLUEPRINT}]}
    - path: /api/v1/{workspace}/blueprints/flows/{name}/use-template
      methods: [POST]
      require: {resources: [{type: BLUEPRINT, action: READ}]}
    # Apps. Only Kestra knows which are public, so each counts as private.
    - path: /api/v1/{workspace}/apps
      methods: [POST, DELETE]
      require: {resources: [{type: APP}]}
    - path: /api/v1/{workspace}/apps/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: APP}]}
    - path: /api/v1/{workspace}/apps/{name}/disable
      methods: [POST]
      require: {resources: [{type: APP, action: UPDATE}]}
    - path: /api/v1/{workspace}/apps/{name}/enable
      methods: [POST]
      require: {resources: [{type: APP, action: UPDATE}]}
    - path: /api/v1/{workspace}/apps/catalog
      methods: [GET]
      require: {resources: [{type: APP}]}
    - path: /api/v1/{workspace}/apps/disable
      methods: [POST]
      require: {resources: [{type: APP, action: UPDATE}]}
    - path: /api/v1/{workspace}/apps/enable
      methods: [POST]
      require: {resources: [{type: APP, action: UPDATE}]}
    - path: /api/v1/{workspace}/apps/export
      methods: [POST]
      require: {resources: [{type: APP, action: READ}]}
    - path: /api/v1/{workspace}/apps/import
      methods: [POST]
      require: {resources: [{type: APP}]}
    - path: /api/v1/{workspace}/apps/preview
      methods: [POST]
      require: {resources: [{type: APP}]}
    - path: /api/v1/{workspace}/apps/search
      methods: [GET]
      require: {resources: [{type: APP}]}
    - path: /api/v1/{workspace}/apps/tags
      methods: [GET]
      require: {resources: [{type: APP}]}
    - path: /api/v1/{workspace}/apps/view/{name}
      methods: [GET]
      require: {resources: [{type: APPEXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/apps/view/{name}/dispatch/*
      methods: [POST]
      require: {resources: [{type: APPEXECUTION, action: UPDATE, workspaceWide: true}]}
    - path: /api/v1/{workspace}/apps/view/{name}/file/download
      methods: [GET]
      require: {resources: [{type: APPEXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/apps/view/{name}/file/meta
      methods: [GET]
      require: {resources: [{type: APPEXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/apps/view/{name}/file/preview
      methods: [GET]
      require: {resources: [{type: APPEXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/apps/view/{name}/logs/download
      methods: [GET]
      require: {resources: [{type: APPEXECUTION, workspaceWide: true}]}
    - path: /api/v1/{workspace}/apps/view/{name}/streams/*
      methods: [GET]
      require: {resources: [{type: APPEXECUTION, action: UPDATE, workspaceWide: true}]}
    # Assets.
    - path: /api/v1/{workspace}/assets
      methods: [POST]
      require: {resources: [{type: ASSET}]}
    - path: /api/v1/{workspace}/assets/{name}
      methods: [GET, DELETE]
      require: {resources: [{type: ASSET}]}
    - path: /api/v1/{workspace}/assets/{name}/dependencies
      methods: [GET]
      require: {resources: [{type: ASSET}]}
    - path: /api/v1/{workspace}/assets/by-ids
      methods: [DELETE]
      require: {resources: [{type: ASSET}]}
    - path: /api/v1/{workspace}/assets/by-query
      methods: [DELETE]
      require: {resources: [{type: ASSET}]}
    - path: /api/v1/{workspace}/assets/search
      methods: [GET]
      require: {resources: [{type: ASSET}]}
    - path: /api/v1/{workspace}/assets/usages/search
      methods: [GET]
      require: {resources: [{type: ASSET}]}
    # The audit log and the copilot.
    - path: /api/v1/{workspace}/ai/generate/flow
      methods: [POST]
      require: {resources: [{type: AI_COPILOT, action: READ}]}
    - path: /api/v1/{workspace}/auditlogs/*/diff
      methods: [GET]
      require: {resources: [{type: AUDITLOG}]}
    - path: /api/v1/{workspace}/auditlogs/export
      methods: [GET]
      require: {resources: [{type: AUDITLOG}]}
    - path: /api/v1/{workspace}/auditlogs/find
      methods: [POST]
      require: {resources: [{type: AUDITLOG, action: READ}]}
    - path: /api/v1/{workspace}/auditlogs/history/*
      methods: [GET]
      require: {resources: [{type: AUDITLOG}]}
    - path: /api/v1/{workspace}/auditlogs/search
      methods: [GET]
      require: {resources: [{type: AUDITLOG}]}
    # Users and service accounts.
    - path: /api/v1/{workspace}/integrations/*/scim/v2/Users
      methods: [POST, GET]
      require: {resources: [{type: USER}]}
    - path: /api/v1/{workspace}/integrations/*/scim/v2/Users/{name}
      methods: [GET, PUT, PATCH, DELETE]
      require: {resources: [{type: USER}]}
    - path: /api/v1/{workspace}/service-accounts
      methods: [POST]
      require: {resources: [{type: SERVICE_ACCOUNT}]}
    - path: /api/v1/{workspace}/service-accounts/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: SERVICE_ACCOUNT}]}
    - path: /api/v1/{workspace}/service-accounts/{name}/api-tokens
      methods: [GET]
      require: {resources: [{type: SERVICE_ACCOUNT}]}
    - path: /api/v1/{workspace}/service-accounts/{name}/api-tokens
      methods: [POST]
      require: {resources: [{type: SERVICE_ACCOUNT, action: UPDATE}]}
    - path: /api/v1/{workspace}/service-accounts/{name}/api-tokens/*
      methods: [DELETE]
      require: {resources: [{type: SERVICE_ACCOUNT}]}
    # Groups. A membership has the name of its group.
    - path: /api/v1/{workspace}/groups
      methods: [POST]
      require: {resources: [{type: GROUP}]}
    - path: /api/v1/{workspace}/groups/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: GROUP}]}
    - path: /api/v1/{workspace}/groups/{name}/members
      methods: [GET]
      require: {resources: [{type: GROUP_MEMBERSHIP}]}
    - path: /api/v1/{workspace}/groups/{name}/members/*
      methods: [DELETE]
      require: {resources: [{type: GROUP_MEMBERSHIP}]}
    - path: /api/v1/{workspace}/groups/{name}/members/*
      methods: [PUT]
      require: {resources: [{type: GROUP_MEMBERSHIP, action: CREATE}]}
    - path: /api/v1/{workspace}/groups/{name}/members/membership/*
      methods: [PUT]
      require: {resources: [{type: GROUP_MEMBERSHIP}]}
    - path: /api/v1/{workspace}/groups/autocomplete
      methods: [POST]
      require: {resources: [{type: GROUP, action: READ}]}
    - path: /api/v1/{workspace}/groups/ids
      methods: [POST]
      require: {resources: [{type: GROUP, action: READ}]}
    - path: /api/v1/{workspace}/groups/search
      methods: [GET]
      require: {resources: [{type: GROUP}]}
    - path: /api/v1/{workspace}/integrations/*/scim/v2/Groups
      methods: [POST, GET]
      require: {resources: [{type: GROUP}]}
    - path: /api/v1/{workspace}/integrations/*/scim/v2/Groups/{name}
      methods: [GET, PUT, PATCH, DELETE]
      require: {resources: [{type: GROUP}]}
    - path: /api/v1/{workspace}/users/*/groups
      methods: [PUT]
      require: {resources: [{type: GROUP_MEMBERSHIP}]}
    # Roles, bindings, invitations and access to the tenant.
    - path: /api/v1/{workspace}/acls/actions
      methods: [GET]
      require: {resources: [{type: ROLE}]}
    - path: /api/v1/{workspace}/acls/permissions
      methods: [GET]
      require: {resources: [{type: ROLE}]}
    - path: /api/v1/{workspace}/bindings
      methods: [POST]
      require: {resources: [{type: BINDING}]}
    - path: /api/v1/{workspace}/bindings/{name}
      methods: [GET, DELETE]
      require: {resources: [{type: BINDING}]}
    - path: /api/v1/{workspace}/bindings/bulk
      methods: [POST]
      require: {resources: [{type: BINDING}]}
    - path: /api/v1/{workspace}/bindings/search
      methods: [GET]
      require: {resources: [{type: BINDING}]}
    - path: /api/v1/{workspace}/invitations
      methods: [POST]
      require: {resources: [{type: INVITATION}]}
    - path: /api/v1/{workspace}/invitations/{name}
      methods: [GET, DELETE]
      require: {resources: [{type: INVITATION}]}
    - path: /api/v1/{workspace}/invitations/email/*
      methods: [GET]
      require: {resources: [{type: INVITATION}]}
    - path: /api/v1/{workspace}/invitations/search
      methods: [GET]
      require: {resources: [{type: INVITATION}]}
    - path: /api/v1/{workspace}/roles
      methods: [POST]
      require: {resources: [{type: ROLE}]}
    - path: /api/v1/{workspace}/roles/{name}
      methods: [GET, PUT, DELETE]
      require: {resources: [{type: ROLE}]}
    - path: /api/v1/{workspace}/roles/autocomplete
      methods: [POST]
      require: {resources: [{type: ROLE, action: READ}]}
    - path: /api/v1/{workspace}/roles/ids
      methods: [POST]
      require: {resources: [{type: ROLE, action: READ}]}
    - path: /api/v1/{workspace}/roles/search
      methods: [GET]
      require: {resources: [{type: ROLE}]}
    - path: /api/v1/{workspace}/tenant-access
      methods: [POST, GET]
      require: {resources: [{type: TENANT_ACCESS}]}
    - path: /api/v1/{workspace}/tenant-access/{name}
      methods: [GET, DELETE]
      require: {resources: [{type: TENANT_ACCESS}]}
    - path: /api/v1/{workspace}/tenant-access/{name}
      methods: [PUT]
      require: {resources: [{type: TENANT_ACCESS, action: CREATE}]}
    - path: /api/v1/{workspace}/tenant-access/autocomplete
      methods: [POST]
      require: {resources: [{type: TENANT_ACCESS, action: READ}]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: kestra-viewer}
spec:
  description: Reads flows, executions and namespaces.
  resources:
    - {type: FLOW, actions: [READ]}
    - {type: EXECUTION, actions: [READ]}
    - {type: TEMPLATE, actions: [READ]}
    - {type: NAMESPACE, actions: [READ]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: kestra-launcher}
spec:
  description: Starts flows and follows their executions.
  resources:
    - {type: FLOW, actions: [READ]}
    - {type: EXECUTION, actions: [CREATE, READ]}
    - {type: KVSTORE, actions: [READ]}
    - {type: DASHBOARD, actions: [READ]}
    - {type: ASSET, actions: [READ]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: kestra-editor}
spec:
  description: Writes and runs flows. No secrets, credentials or access management.
  resources:
    - {type: FLOW, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: EXECUTION, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: TEMPLATE, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: KVSTORE, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: TEST, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: APPEXECUTION, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: APP, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: ASSET, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: DASHBOARD, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: AI_COPILOT, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: NAMESPACE, actions: [READ]}
    - {type: BLUEPRINT, actions: [READ]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: kestra-developer}
spec:
  description: An editor who also manages namespaces, secrets, credentials and blueprints.
  resources:
    - {type: FLOW, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: EXECUTION, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: TEMPLATE, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: KVSTORE, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: TEST, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: APPEXECUTION, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: APP, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: ASSET, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: DASHBOARD, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: AI_COPILOT, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: NAMESPACE, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: BLUEPRINT, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: SECRET, actions: [CREATE, READ, UPDATE, DELETE]}
    - {type: CREDENTIAL, actions: [CREATE, READ, UPDATE, DELETE]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: kestra-admin}
spec:
  description: Everything in Kestra, and nothing outside it.
  resources:
    - {type: FLOW, actions: ["*"]}
    - {type: EXECUTION, actions: ["*"]}
    - {type: TEMPLATE, actions: ["*"]}
    - {type: NAMESPACE, actions: ["*"]}
    - {type: KVSTORE, actions: ["*"]}
    - {type: SECRET, actions: ["*"]}
    - {type: TEST, actions: ["*"]}
    - {type: APPEXECUTION, actions: ["*"]}
    - {type: CREDENTIAL, actions: ["*"]}
    - {type: APP, actions: ["*"]}
    - {type: ASSET, actions: ["*"]}
    - {type: DASHBOARD, actions: ["*"]}
    - {type: BLUEPRINT, actions: ["*"]}
    - {type: GROUP, actions: ["*"]}
    - {type: GROUP_MEMBERSHIP, actions: ["*"]}
    - {type: ROLE, actions: ["*"]}
    - {type: BINDING, actions: ["*"]}
    - {type: USER, actions: ["*"]}
    - {type: SERVICE_ACCOUNT, actions: ["*"]}
    - {type: INVITATION, actions: ["*"]}
    - {type: TENANT_ACCESS, actions: ["*"]}
    - {type: AUDITLOG, actions: ["*"]}
    - {type: IMPERSONATE, actions: ["*"]}
    - {type: AI_COPILOT, actions: ["*"]}
    - {type: SETTING, actions: ["*"]}
