# Values for Istio's `istiod` chart, or the `spec` of an IstioOperator. istio.yaml uses these.
meshConfig:
  extensionProviders:
    # For an ingress gateway. The request's host chooses the RbacApi, by `hosts` in ambit's
    # configuration, so one provider serves every API.
    - name: ambit
      envoyExtAuthzGrpc:
        service: ambit-server.ambit-system.svc.cluster.local
        port: 9090
        timeout: 5s
    # For a sidecar, which takes requests for any host. Each RbacApi needs a provider of its own.
    - name: ambit-payments
      envoyExtAuthzHttp:
        service: ambit-server.ambit-system.svc.cluster.local
        port: 8080
        timeout: 5s
        pathPrefix: /hooks/envoy/team-payments/gateway
        # Add the RbacApi's tokenHeader if it has one.
        includeRequestHeadersInCheck:
          - cookie
          - origin
          - access-control-request-method
          - sec-websocket-protocol
          - x-request-id
          - x-ambit-impersonate-*
          - x-http-method*
          - x-method-override
        # Without this, a client's own X-Ambit-User reaches the API.
        headersToUpstreamOnAllow: [x-ambit-*]
