# Traefik asks ambit about each request to the Service `api`. On its entry point, set
# `http.underscoreHeadersStrategy: delete`, since some backends read X_Ambit_User as X-Ambit-User.
apiVersion: traefik.io/v1alpha1
kind: Middleware
metadata: {name: ambit, namespace: team-payments}
spec:
  forwardAuth:
    # The last two segments name the RbacApi.
    address: http://ambit-server.ambit-system.svc.cluster.local:8080/hooks/traefik/team-payments/gateway
    # If true, whoever can send X-Forwarded-Uri through a trusted proxy chooses what is judged.
    trustForwardHeader: false
    authResponseHeaders:
      [X-Ambit-User, X-Ambit-Groups, X-Ambit-Service-Account, X-Ambit-Workspace, X-Ambit-Impersonator]
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: api
  namespace: team-payments
  annotations:
    traefik.ingress.kubernetes.io/router.middlewares: team-payments-ambit@kubernetescrd
spec:
  ingressClassName: traefik
  rules:
    - host: payments.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: api, port: {number: 80}}
