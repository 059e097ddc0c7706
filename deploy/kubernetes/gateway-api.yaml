# The Gateway API's ExternalAuth filter, for an implementation that is built on Envoy. The filter is
# in the experimental channel. For NGINX Gateway Fabric, use nginx-gateway-fabric.yaml.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: api, namespace: team-payments}
spec:
  parentRefs:
    - {name: gateway}
  hostnames: [payments.example.com]
  rules:
    - filters:
        - type: ExternalAuth
          externalAuth:
            protocol: HTTP
            backendRef: {name: ambit-server, namespace: ambit-system, port: 8080}
            http:
              # The last two segments name the RbacApi. No slash follows them.
              path: /hooks/envoy/team-payments/gateway
              # Add the RbacApi's tokenHeader if it has one.
              allowedHeaders:
                - Cookie
                - Origin
                - Access-Control-Request-Method
                - Sec-WebSocket-Protocol
                - X-Request-ID
                - X-Ambit-Impersonate-User
                - X-Ambit-Impersonate-Groups
                - X-Ambit-Impersonate-Service-Account
                - X-HTTP-Method-Override
                - X-HTTP-Method
                - X-Method-Override
              allowedResponseHeaders:
                [X-Ambit-User, X-Ambit-Groups, X-Ambit-Service-Account, X-Ambit-Workspace, X-Ambit-Impersonator]
      backendRefs:
        - {name: api, port: 80}
---
# The same over gRPC, in place of the route above. Here the request's host chooses the RbacApi, by
# `hosts` in ambit's configuration.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {name: api-by-host, namespace: team-payments}
spec:
  parentRefs:
    - {name: gateway}
  hostnames: [payments.example.com]
  rules:
    - filters:
        - type: ExternalAuth
          externalAuth:
            protocol: GRPC
            backendRef: {name: ambit-server, namespace: ambit-system, port: 9090}
            grpc: {}
      backendRefs:
        - {name: api, port: 80}
---
# The platform team applies this one.
apiVersion: gateway.networking.k8s.io/v1beta1
kind: ReferenceGrant
metadata: {name: routes-of-payments, namespace: ambit-system}
spec:
  from:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, namespace: team-payments}
  to:
    - {group: "", kind: Service, name: ambit-server}
