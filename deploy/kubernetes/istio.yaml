# Istio asks ambit, through the providers of istio-mesh.yaml. Apply the one that you need.
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata: {name: ambit, namespace: istio-ingress}
spec:
  selector:
    matchLabels: {istio: ingressgateway}
  action: CUSTOM
  provider: {name: ambit}
  # Every request. ambit refuses a host that it has no RbacApi for.
  rules: [{}]
---
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata: {name: ambit, namespace: team-payments}
spec:
  selector:
    matchLabels: {app: api}
  action: CUSTOM
  provider: {name: ambit-payments}
  rules: [{}]
