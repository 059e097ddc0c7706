# Installs ambit, and then a policy, from one Git repository that holds a copy of the chart.
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata: {name: access, namespace: flux-system}
spec:
  url: https://git.example.com/platform/access
  ref: {branch: main}
  interval: 1m
---
apiVersion: helm.toolkit.fluxcd.io/v2
kind: HelmRelease
metadata: {name: ambit, namespace: flux-system}
spec:
  releaseName: ambit
  targetNamespace: ambit-system
  install: {createNamespace: true}
  interval: 10m
  chart:
    spec:
      chart: charts/ambit
      sourceRef: {kind: GitRepository, name: access}
  values:
    image: {repository: registry.example.com/ambit}
    bootstrap:
      superAdmins: [{kind: Group, name: "okta:platform"}]
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata: {name: access, namespace: flux-system}
spec:
  sourceRef: {kind: GitRepository, name: access}
  path: ./policy
  interval: 10m
  # Until the release has installed the CRDs.
  retryInterval: 30s
  # Without it, a binding that is removed from Git is never revoked.
  prune: true
  # Never set `force`. With it, Flux deletes any object whose new version the cluster refuses, and
  # its denies with it. To edit a binding, give it `editable: true`.
  # Succeeds once every object is Ready, which means published.
  wait: true
  timeout: 2m
