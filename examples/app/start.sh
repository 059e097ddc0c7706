#!/usr/bin/env bash
# Starts ambit and the notes application on loopback, until Ctrl-C. Nothing is kept afterwards.
#
#   PORT    the application's port (5000)
#   AMBIT   an ambit binary to use; without it, one is built
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

python=$(scripts/tools.sh tool example-python)
if [[ -z ${AMBIT:-} ]]; then
  cargo build --locked
  AMBIT=${CARGO_TARGET_DIR:-target}/debug/ambit
fi

work=$(mktemp -d)
started=()
trap 'kill "${started[@]}" 2>/dev/null; rm -rf "$work"' EXIT

json_field() {
  "$python" -c 'import json, sys; print(json.load(sys.stdin)[sys.argv[1]])' "$1"
}

# The policy holds only the token's hash. The application gets the token itself.
made=$("$AMBIT" token new ambit-system/notes-app --expires-in 1d -o json)
entry="{sha256: \"$(json_field sha256 <<<"$made")\", expiresAt: \"$(json_field expiresAt <<<"$made")\"}"
sed "s/tokens: \[\]/tokens: [$entry]/" examples/app/policy.yaml >"$work/policy.yaml"

"$AMBIT" serve -f "$work/policy.yaml" --listen 127.0.0.1:0 -o json >"$work/ambit.log" 2>&1 &
started+=($!)
until serving=$(grep -m 1 'serving decisions' "$work/ambit.log"); do
  kill -0 "${started[0]}" 2>/dev/null || { cat "$work/ambit.log" >&2; exit 1; }
  sleep 0.1
done

AMBIT_URL=http://$(json_field address <<<"$serving") \
  AMBIT_TOKEN=$(json_field token <<<"$made") \
  NOTES_DATABASE=$work/notes.db \
  "$python" -B examples/app/notes.py &
started+=($!)
wait -n
