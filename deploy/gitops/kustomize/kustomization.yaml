# A Kustomize component by which `namePrefix` and `nameSuffix` also rename the references between
# ambit's objects. List this folder under `components`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configurations: [name-references.yaml]
