# NGINX Gateway Fabric asks ambit about each request. It needs the Gateway API's experimental channel.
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
              # The last two segments name the RbacApi.
              path: /hooks/nginx-gateway-fabric/team-payments/gateway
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
              # List all five, so that none that a client sends reaches the API.
              allowedResponseHeaders:
                [X-Ambit-User, X-Ambit-Groups, X-Ambit-Service-Account, X-Ambit-Workspace, X-Ambit-Impersonator]
      backendRefs:
        - {name: api, port: 80}
---
# With the default buffer, a user in many groups gets a 500. Only a policy on the Gateway reaches
# the request to ambit.
apiVersion: gateway.nginx.org/v1alpha1
kind: ProxySettingsPolicy
metadata: {name: room-for-groups, namespace: team-payments}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: Gateway, name: gateway}
  buffering:
    bufferSize: 64k
    buffers: {number: 4, size: 64k}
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
