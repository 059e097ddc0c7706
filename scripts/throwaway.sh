# shellcheck shell=bash
# What the demo and the sandbox share: the binary, and a control plane that is removed when they end.
# They source this file from the repository's root, after setting `steps` to how many they have.

steps_begun=0
step() {
  steps_begun=$((steps_begun + 1))
  printf '\n== [%d/%d, after %d min %02d s] %s\n' "$steps_begun" "${steps:?}" $((SECONDS / 60)) $((SECONDS % 60)) "$*"
}

# Sets `binary`. AMBIT may name one that is built already.
build_ambit() {
  step "Building ambit (about 3 minutes on two cores, the first time)"
  if [[ -z ${AMBIT:-} ]]; then
    cargo build --locked
  fi
  binary=$(cd "$(dirname "${AMBIT:-${CARGO_TARGET_DIR:-target}/debug/ambit}")" && pwd)/$(basename "${AMBIT:-ambit}")
}

# Makes `dir`, and puts ambit and the named programs first on PATH.
find_programs() {
  step "Finding or building $* (up to 8 minutes on two cores, the first time)"
  dir=$(mktemp -d)
  started=()
  trap clean_up EXIT
  mkdir "$dir/bin"
  ln -s "$binary" "$dir/bin/ambit"
  local name path
  for name; do
    path=$(scripts/cluster.sh tool "$name")
    echo "$path"
    ln -s "$path" "$dir/bin/$name"
  done
  PATH=$dir/bin:$PATH
}

clean_up() {
  printf '\n== Cleaning up\n'
  for pid in ${started[@]+"${started[@]}"}; do
    kill "$pid" 2>/dev/null || true
  done
  exec 3>&-
  wait
  rm -rf "$dir"
}

# The cluster lives for as long as descriptor 3 is open, so programs that outlast a command must close it.
start_cluster() {
  step "Starting etcd and kube-apiserver on loopback"
  export KUBECONFIG=$dir/kubeconfig KUBECACHEDIR=$dir/cache
  unset AMBIT_PLATFORM_NAMESPACE
  mkfifo "$dir/commands" "$dir/answers"
  scripts/cluster.sh serve "$dir" <"$dir/commands" >"$dir/answers" &
  exec 3>"$dir/commands"
  read -r _ <"$dir/answers"
}
