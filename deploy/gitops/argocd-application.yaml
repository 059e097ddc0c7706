# Applies a policy from Git. The health check in argocd/ makes Argo CD wait until it is published.
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata: {name: access, namespace: argocd}
spec:
  project: default
  source:
    repoURL: https://git.example.com/platform/access
    targetRevision: main
    path: policy
  destination: {server: https://kubernetes.default.svc, namespace: ambit-system}
  syncPolicy:
    # Without `prune`, a binding that is removed from Git is never revoked.
    automated: {prune: true, selfHeal: true}
    # Never add Force=true or Replace=true, which can delete an object that denies.
    syncOptions:
      # Otherwise a renamed binding is deleted before the new one exists.
      - PruneLast=true
      # A client-side apply fails for a group of more than about 6,000 members.
      - ServerSideApply=true
