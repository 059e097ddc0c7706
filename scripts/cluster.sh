#!/usr/bin/env bash
# A real Kubernetes control plane on loopback, without containers.
#
#   cluster.sh tool NAME    print the path of etcd, kube-apiserver, kubectl or helm, building it if need be
#   cluster.sh tools        make sure that all four are there
#   cluster.sh serve DIR    run a cluster in DIR until standard input closes
#
# `serve` writes DIR/kubeconfig and prints "ready". A line "restart" on its input restarts the API server.
set -euo pipefail

module=$(cd "$(dirname "${BASH_SOURCE[0]}")/cluster-tools" && pwd)
cache=${AMBIT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/ambit}/cluster-$(cksum <"$module/go.sum" | cut -d' ' -f1)

die() {
  echo "cluster.sh: $*" >&2
  exit 2
}

build() {
  local name=$1 package version minor stamp=k8s.io/component-base/version
  case $name in
    etcd) package=go.etcd.io/etcd/server/v3 ;;
    helm) package=helm.sh/helm/v4/cmd/helm ;;
    kube-apiserver | kubectl) package=k8s.io/kubernetes/cmd/$name ;;
    *) die "unknown tool $name" ;;
  esac
  command -v go >/dev/null ||
    die "$name is not in KUBEBUILDER_ASSETS or PATH. Install it, or install Go $(awk '$1 == "go" {print $2}' "$module/go.mod") or later to have it built."
  version=$(awk '$1 == "k8s.io/kubernetes" {print $2}' "$module/go.mod")
  minor=$(cut -d. -f2 <<<"$version")
  echo "Building $name into $cache. This happens once; all four tools take about 8 minutes on two cores." >&2
  mkdir -p "$cache"
  local flags=(-C "$module" -trimpath -buildvcs=false -gcflags=all=-dwarf=false) to_build
  echo "  $name: fetching its source" >&2
  to_build=$(CGO_ENABLED=0 go list "${flags[@]}" -deps -f '{{if .Stale}}{{.ImportPath}}{{end}}' "$package" | wc -l) ||
    die "could not fetch the source of $name. Install it on PATH, or point KUBEBUILDER_ASSETS at a folder that has it."
  # Fewer collections in the compiler, and no debug information, only shorten the build.
  GOGC=${GOGC:-300} CGO_ENABLED=0 go build "${flags[@]}" -v -o "$cache/$name.$$" \
    -ldflags "-s -w -X $stamp.gitVersion=$version -X $stamp.gitMajor=1 -X $stamp.gitMinor=$minor" "$package" 2>&1 |
    "$module/../progress.sh" "$name" "$to_build" >&2 ||
    die "could not build $name. Install it on PATH, or point KUBEBUILDER_ASSETS at a folder that has it."
  mv "$cache/$name.$$" "$cache/$name"
}

tool() {
  if [[ -n ${KUBEBUILDER_ASSETS:-} && -x $KUBEBUILDER_ASSETS/$1 ]]; then
    echo "$KUBEBUILDER_ASSETS/$1"
  elif ! command -v "$1"; then
    [[ -x $cache/$1 ]] || build "$1"
    echo "$cache/$1"
  fi
}

# Waits until the API server has bound its port. Fails if it exits first.
start_apiserver() {
  : >"$dir/apiserver.log"
  "$apiserver" --etcd-servers="unix://$dir/etcd.sock" --cert-dir="$dir/certs" --secure-port="$port" \
    --bind-address=127.0.0.1 --advertise-address=127.0.0.1 --endpoint-reconciler-type=none \
    --token-auth-file="$dir/tokens.csv" --authorization-mode=RBAC --service-cluster-ip-range=10.0.0.0/24 \
    --service-account-issuer=https://kubernetes.default.svc \
    --service-account-key-file="$dir/sa.key" --service-account-signing-key-file="$dir/sa.key" \
    </dev/null >>"$dir/apiserver.log" 2>&1 &
  apiserver_pid=$!
  for _ in $(seq 1200); do
    grep -q "Serving securely" "$dir/apiserver.log" && return
    kill -0 "$apiserver_pid" 2>/dev/null || break
    sleep 0.1
  done
  stop "$apiserver_pid"
  apiserver_pid=
  return 1
}

await_ready() {
  for _ in $(seq 600); do
    if KUBECONFIG=$dir/kubeconfig KUBECACHEDIR=$dir/cache "$kubectl" get --raw /readyz >/dev/null 2>&1; then
      echo ready
      return
    fi
    sleep 0.2
  done
  die "the API server did not become ready: $(tail -n 5 "$dir/apiserver.log")"
}

stop() {
  [[ -n $1 ]] || return 0
  kill -9 "$1" 2>/dev/null || true
  wait "$1" 2>/dev/null || true
}

serve() {
  command -v openssl >/dev/null || die "openssl is needed for the cluster's signing key. Install it."
  etcd=$(tool etcd) apiserver=$(tool kube-apiserver) kubectl=$(tool kubectl)
  mkdir -p "$1"
  dir=$(cd "$1" && pwd)
  etcd_pid='' apiserver_pid=''
  trap 'stop "$apiserver_pid"; stop "$etcd_pid"' EXIT
  trap 'exit 130' INT TERM
  umask 077
  token=$(openssl rand -hex 24)
  echo "$token,admin,admin,system:masters" >"$dir/tokens.csv"
  openssl genrsa -out "$dir/sa.key" 2048 2>/dev/null
  # etcd has no authentication, so its clients get a private socket instead of a port.
  "$etcd" --data-dir="$dir/etcd" --unsafe-no-fsync --listen-peer-urls=http://127.0.0.1:0 \
    --listen-client-urls="unix://$dir/etcd.sock" --advertise-client-urls="unix://$dir/etcd.sock" \
    </dev/null >"$dir/etcd.log" 2>&1 &
  etcd_pid=$!
  for _ in 1 2 3 4 5; do
    port=$((20000 + RANDOM % 12000))
    start_apiserver && break
    grep -q "address already in use" "$dir/apiserver.log" || break
  done
  [[ -n $apiserver_pid ]] || die "the API server did not start: $(tail -n 5 "$dir/apiserver.log" "$dir/etcd.log")"
  cat >"$dir/kubeconfig" <<KUBECONFIG
apiVersion: v1
kind: Config
current-context: test
contexts: [{name: test, context: {cluster: test, user: admin}}]
clusters: [{name: test, cluster: {server: "https://127.0.0.1:$port", certificate-authority: "$dir/certs/apiserver.crt"}}]
users: [{name: admin, user: {token: "$token"}}]
KUBECONFIG
  await_ready
  while read -r line; do
    [[ $line == restart ]] || die "unknown command $line"
    stop "$apiserver_pid"
    start_apiserver || die "the API server did not restart: $(tail -n 5 "$dir/apiserver.log")"
    await_ready
  done
}

case ${1:-}:$# in
  tool:2) tool "$2" ;;
  tools:1) for name in kube-apiserver kubectl etcd helm; do tool "$name" >/dev/null; done ;;
  serve:2) serve "$2" ;;
  *) die "usage: cluster.sh tool NAME | tools | serve DIR" ;;
esac
