#!/usr/bin/env bash
# Gives a shell on a throwaway control plane that has the chart and an operator, for trying the guides.
set -euo pipefail
origin=$PWD
cd "$(dirname "${BASH_SOURCE[0]}")/.."

steps=4
source scripts/throwaway.sh
build_ambit
find_programs kube-apiserver etcd kubectl helm
start_cluster

step "Installing the chart, and starting an operator"
# These would take the place of the kubeconfig, or reach the user's own Helm settings.
unset "${!HELM_@}" "${!AMBIT_@}"
export HELM_CACHE_HOME=$dir/helm HELM_CONFIG_HOME=$dir/helm HELM_DATA_HOME=$dir/helm
# There are no nodes, so the chart's pods never start.
helm install ambit charts/ambit --namespace ambit-system --create-namespace >/dev/null
kubectl wait --for=condition=Established --timeout=60s -f crds/ >/dev/null
ambit operator </dev/null >"$dir/operator.log" 2>&1 3>&- &
started+=($!)
kubectl wait --for=create configmap/ambit-policy --namespace ambit-system --timeout=60s >/dev/null

echo
echo "kubectl and ambit now reach only the sandbox. The operator's log is $dir/operator.log. Type exit to remove it all."
cd "$origin"
# A start-up file could point KUBECONFIG at a real cluster.
PS1='sandbox \W \$ ' BASH_ENV='' bash --noprofile --norc 3>&- || true
