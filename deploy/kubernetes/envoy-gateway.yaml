# Envoy Gateway asks ambit about each request on the HTTPRoute `api`.
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata: {name: ambit, namespace: team-payments}
spec:
  targetRefs:
    - {group: gateway.networking.k8s.io, kind: HTTPRoute, name: api}
  extAuth:
    failOpen: false
    grpc:
      backendRefs:
        - {name: ambit-server, namespace: ambit-system, port: 9090}
    # This needs version 1.7. Without it the request's host chooses the RbacApi, by `hosts` in
    # ambit's configuration.
    contextExtensions:
      - {name: api, type: Value, value: team-payments/gateway}
---
# The platform team applies this one.
apiVersion: gateway.networking.k8s.io/v1beta1
kind: ReferenceGrant
metadata: {name: envoy-gateway-payments, namespace: ambit-system}
spec:
  from:
    - {group: gateway.envoyproxy.io, kind: SecurityPolicy, namespace: team-payments}
  to:
    - {group: "", kind: Service, name: ambit-server}
