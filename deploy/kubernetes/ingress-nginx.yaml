# ingress-nginx asks ambit about each request to the Service `api`.
# The last two segments of the URL name the RbacApi.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: api
  namespace: team-payments
  annotations:
    nginx.ingress.kubernetes.io/auth-url: http://ambit-server.ambit-system.svc.cluster.local:8080/hooks/ingress-nginx/team-payments/gateway
    # List all five, so that none that a client sends reaches the API.
    nginx.ingress.kubernetes.io/auth-response-headers: X-Ambit-User,X-Ambit-Groups,X-Ambit-Service-Account,X-Ambit-Workspace,X-Ambit-Impersonator
    # With the default of 4k, a user in many groups gets a 500.
    nginx.ingress.kubernetes.io/proxy-buffer-size: 64k
    nginx.ingress.kubernetes.io/proxy-busy-buffers-size: 64k
    # Do not add auth-cache-key. A cached answer would outlive a revocation.
spec:
  ingressClassName: nginx
  rules:
    - host: payments.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: api, port: {number: 80}}
