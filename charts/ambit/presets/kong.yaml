# Kong Gateway's Admin API. Kong's other default roles are built in. The two APIs are one list, so that they can share routes.
apiVersion: v1
kind: List
items:
  - apiVersion: rbac.ambit.dev/v1
    kind: RbacApi
    metadata: {name: kong}
    spec:
      description: Kong's Admin API under enforce_rbac=on, with an optional workspace as the first segment.
      tokenHeader: Kong-Admin-Token
      responses: &responses
        - key: RBAC_UNAUTHENTICATED
          body: '{"message":"Invalid RBAC credentials"}'
      routes:
        - &any
          path: /**
          require: {endpoint: true}
          optionalWorkspace: &prefix
            except: [
              acls, admins, application_instances, applications, audit, auth, basic-auths, ca_certificates, cache,
              certificates, cloned-plugins, clustering, config, consumer_groups, consumers, custom-plugins, debug,
              degraphql_routes, developers, document_objects, endpoints, event-hooks, files, filter-chains,
              fips-status, graphql-rate-limiting-advanced, group_rbac_roles, groups, hmac-auths, jwts, key-auths,
              key-sets, keyring, keys, kong, license, licenses, metrics, mtls-auths, oauth2, oauth2_tokens, oic_jwks,
              partials, plugins, rbac, rbac_role_endpoints, rbac_role_entities, rbac_roles, rbac_user_groups,
              rbac_user_roles, rbac_users, routes, schemas, services, snis, status, tags, targets, timers, upstreams,
              userinfo, vaults, workspace_, workspaces,
            ]
        # These belong to the whole gateway, whichever workspace the path begins with.
        - &workspaces
          path: /workspaces/**
          methods: &writes [POST, PUT, PATCH, DELETE]
          optionalWorkspace: *prefix
          require: &shared {endpoint: true, resources: [{type: ambit.everywhere}]}
        - &admins {path: /admins/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &groups {path: /groups/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &licenses {path: /licenses/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &keyring {path: /keyring/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &config {path: /config/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &debug {path: /debug/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &cache {path: /cache/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &event-hooks {path: /event-hooks/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &cloned-plugins {path: /cloned-plugins/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &custom-plugins {path: /custom-plugins/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        - &ca_certificates {path: /ca_certificates/**, methods: *writes, optionalWorkspace: *prefix, require: *shared}
        # Every workspace's roles and users. The built-in admin is denied `binding`, as it is denied /rbac.
        - &group_rbac_roles
          path: /group_rbac_roles/**
          optionalWorkspace: *prefix
          require: &access {endpoint: true, resources: [{type: ambit.everywhere}, {type: binding, workspaceWide: true}]}
        - &rbac_role_endpoints {path: /rbac_role_endpoints/**, optionalWorkspace: *prefix, require: *access}
        - &rbac_role_entities {path: /rbac_role_entities/**, optionalWorkspace: *prefix, require: *access}
        - &rbac_roles {path: /rbac_roles/**, optionalWorkspace: *prefix, require: *access}
        - &rbac_user_groups {path: /rbac_user_groups/**, optionalWorkspace: *prefix, require: *access}
        - &rbac_user_roles {path: /rbac_user_roles/**, optionalWorkspace: *prefix, require: *access}
        - &rbac_users {path: /rbac_users/**, optionalWorkspace: *prefix, require: *access}
        - &workspace_ {path: /workspace_/**, optionalWorkspace: *prefix, require: *access}
  - apiVersion: rbac.ambit.dev/v1
    kind: RbacApi
    metadata: {name: kong-both}
    spec:
      description: Kong's Admin API under enforce_rbac=both. A request for one entity also needs a resource rule on it.
      tokenHeader: Kong-Admin-Token
      responses: *responses
      # Otherwise it would be taken for a misspelling of Conduktor's CONSUMER_GROUP.
      resourceTypes: [{name: consumer_groups, actions: [read, create, update, delete]}]
      routes:
        - *any
        - *workspaces
        - *admins
        - *groups
        - *licenses
        - *keyring
        - *config
        - *debug
        - *cache
        - *event-hooks
        - *cloned-plugins
        - *custom-plugins
        - *ca_certificates
        - *group_rbac_roles
        - *rbac_role_endpoints
        - *rbac_role_entities
        - *rbac_roles
        - *rbac_user_groups
        - *rbac_user_roles
        - *rbac_users
        - *workspace_
        # A POST creates, and Kong has no entity rules for that.
        - path: /services/{name}
          methods: &existing [GET, PUT, PATCH, DELETE]
          optionalWorkspace: *prefix
          require: {endpoint: true, resources: [{type: services}]}
        - path: /routes/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: &on-routes {endpoint: true, resources: [{type: routes}]}
        - {path: "/services/*/routes/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-routes}
        - path: /plugins/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: &on-plugins {endpoint: true, resources: [{type: plugins}]}
        - {path: "/services/*/plugins/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-plugins}
        - {path: "/routes/*/plugins/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-plugins}
        - {path: "/consumers/*/plugins/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-plugins}
        - {path: "/consumer_groups/*/plugins/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-plugins}
        - path: /consumers/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: &on-consumers {endpoint: true, resources: [{type: consumers}]}
        - {path: "/consumer_groups/*/consumers/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-consumers}
        - path: /consumer_groups/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: &on-consumer_groups {endpoint: true, resources: [{type: consumer_groups}]}
        - {path: "/consumers/*/consumer_groups/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-consumer_groups}
        - path: /upstreams/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: {endpoint: true, resources: [{type: upstreams}]}
        - path: /targets/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: &on-targets {endpoint: true, resources: [{type: targets}]}
        - {path: "/upstreams/*/targets/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-targets}
        - path: /certificates/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: {endpoint: true, resources: [{type: certificates}]}
        - path: /snis/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: &on-snis {endpoint: true, resources: [{type: snis}]}
        - {path: "/certificates/*/snis/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-snis}
        - path: /key-sets/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: {endpoint: true, resources: [{type: key_sets}]}
        - path: /keys/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: &on-keys {endpoint: true, resources: [{type: keys}]}
        - {path: "/key-sets/*/keys/{name}", methods: *existing, optionalWorkspace: *prefix, require: *on-keys}
        - path: /vaults/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: {endpoint: true, resources: [{type: vaults}]}
        - path: /partials/{name}
          methods: *existing
          optionalWorkspace: *prefix
          require: {endpoint: true, resources: [{type: partials}]}
---
apiVersion: rbac.ambit.dev/v1
kind: RbacRole
metadata: {name: workspace-portal-admin}
spec:
  description: Manages the developers and the files of a workspace's Dev Portal.
  endpoints:
    - {path: /developers, actions: ["*"]}
    - {path: /developers/*, actions: ["*"]}
    - {path: /files, actions: ["*"]}
    - {path: /files/*, actions: ["*"]}
    - {path: /kong, actions: ["*"]}
    # A pattern cannot name the request's own workspace, and /workspaces/* would reach the others.
    - {path: /workspaces/default, actions: [read, update], workspace: default}
    - {path: /rbac/**, actions: ["*"], effect: Deny}
