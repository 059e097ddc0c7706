#!/usr/bin/env bash
# Runs ambit on a throwaway control plane, and removes everything afterwards.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

steps=9
source scripts/throwaway.sh

# Prints a command, runs it, and stops the demo unless it exits with the expected code.
show() {
  local expected=$1 code=0
  shift
  printf '\n$ %s\n' "$*"
  "$@" || code=$?
  [[ $code == "$expected" ]] || { echo "demo: expected exit code $expected, got $code" >&2 && exit 1; }
}

build_ambit

step "A first decision, which needs no cluster"
ambit() { "$binary" "$@"; }
show 0 ambit check -f docs/guides/shop.yaml -w shop --user alice@example.com --action approve --type invoice

find_programs kube-apiserver etcd kubectl
curl_path=$(scripts/tools.sh tool curl)
start_cluster

step "Applying the CRDs and the examples"
show 0 kubectl apply -f crds/
kubectl wait --for=condition=Established --timeout=60s -f crds/ >/dev/null
show 0 kubectl apply -f examples/
show 0 kubectl api-resources --api-group rbac.ambit.dev

step "Running the operator until everything is Ready"
"$binary" operator 3>&- &
started+=($!)
kubectl wait --for=condition=Ready --timeout=60s --all --all-namespaces ambit >/dev/null
show 0 kubectl get ambit --all-namespaces
show 0 kubectl get configmap ambit-policy --namespace ambit-system --output 'jsonpath={.data.revision}{"\n"}{.data.policy\.json}'

step "Asking the published policy"
ask=(check --user dev@example.com --workspace payments --action UPDATE --type FLOW)
show 0 ambit "${ask[@]}" --namespace prod.engineering
show 1 ambit "${ask[@]}" --namespace dev

step "Giving the service account a token, and starting the decision server"
created=$(ambit token new team-payments/ci --expires-in 1h --output json)
value() { sed -n "s/.*\"$1\": *\"\([^\"]*\)\".*/\1/p"; }
token=$(value token <<<"$created")
entry="{\"sha256\": \"$(value sha256 <<<"$created")\", \"expiresAt\": \"$(value expiresAt <<<"$created")\"}"
show 0 kubectl patch ambsa ci --namespace team-payments --type merge --patch "{\"spec\": {\"tokens\": [$entry]}}"
"$binary" serve --listen 127.0.0.1:0 --output json --decision-log "$dir/decisions" 2>"$dir/server.log" 3>&- &
started+=($!)

# Asks as a gateway would, until the server has caught up with the cluster and gives the expected status.
gateway_gets() {
  local address status=none
  for _ in $(seq 100); do
    sleep 0.2
    address=$(value address <"$dir/server.log")
    [[ -n $address ]] || continue
    status=$("$curl_path" --silent --noproxy '*' --output "$dir/body" --write-out '%{http_code}' \
      --header "Authorization: Bearer $token" --header 'X-Forwarded-Method: POST' \
      --header 'X-Forwarded-Uri: /services/billing/plugins' "http://$address/hooks/traefik/team-payments/gateway")
    [[ $status == "$1" ]] && break
  done
  printf '\nPOST /services/billing/plugins as team-payments/ci: %s %s\n' "$status" "$(cat "$dir/body")"
  [[ $status == "$1" ]] || { echo "demo: expected status $1" >&2 && exit 1; }
  sleep 0.1
  printf 'The decision log: %s\n' "$(tail -n 1 "$dir/decisions")"
}

step "A request is allowed, its binding is deleted, and the same request is denied"
gateway_gets 200
show 0 kubectl delete ambbinding plugin-editors --namespace team-payments
gateway_gets 403
