# Envoy, asking ambit over HTTP. ambit is on port 8080, the API on 9000, and clients come to 8000.
static_resources:
  listeners:
    - address:
        socket_address: {address: 127.0.0.1, port_value: 8000}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: api
                use_remote_address: true
                upgrade_configs: [{upgrade_type: websocket}]
                # Some backends would read X_Ambit_User as X-Ambit-User.
                common_http_protocol_options: {headers_with_underscores_action: DROP_HEADER}
                route_config:
                  virtual_hosts:
                    - name: api
                      domains: ["*"]
                      routes:
                        - match: {prefix: /}
                          route: {cluster: api}
                http_filters:
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      failure_mode_allow: false
                      # Besides Authorization. Add the RbacApi's tokenHeader if it has one.
                      allowed_headers:
                        patterns:
                          - exact: x-forwarded-for
                          - exact: x-request-id
                          - exact: cookie
                          - exact: origin
                          - exact: sec-websocket-protocol
                          - prefix: x-ambit-impersonate-
                          # ambit refuses a method override, but only one that it is shown. This also
                          # passes on the method that a CORS preflight asks about.
                          - contains: -method
                      http_service:
                        server_uri: {uri: "http://ambit", cluster: ambit, timeout: 5s}
                        path_prefix: /hooks/envoy/team-payments/gateway
                        authorization_response:
                          allowed_upstream_headers:
                            patterns:
                              - prefix: x-ambit-
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
  clusters:
    - name: ambit
      load_assignment:
        cluster_name: ambit
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: 127.0.0.1, port_value: 8080}
    - name: api
      load_assignment:
        cluster_name: api
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: 127.0.0.1, port_value: 9000}
