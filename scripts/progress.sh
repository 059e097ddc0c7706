#!/usr/bin/env bash
# Says how far a long build is, every ten seconds.
#
#   BUILD 2>&1 | progress.sh NAME TOTAL
#
# A line of one word, as `go build -v` prints for each package, counts as a step. Other lines pass through.
set -euo pipefail

name=$1 total=$2
done_so_far=0 last_report=0 line=

while true; do
  status=0
  IFS= read -r -t 5 part || status=$?
  # A read that times out may have half a line.
  line+=$part
  if ((status == 0)); then
    if [[ $line =~ ^[[:alnum:]_./~-]+$ ]]; then
      done_so_far=$((done_so_far + 1))
    else
      echo "$line"
    fi
    line=
  elif ((status <= 128)); then
    break
  fi
  if ((SECONDS - last_report >= 10)); then
    last_report=$SECONDS
    stage="$done_so_far of $total packages"
    # A program's own package counts even when it only needs linking.
    ((done_so_far + 1 < total)) || stage=linking
    printf '  %s: %s, after %d min %02d s\n' "$name" "$stage" $((SECONDS / 60)) $((SECONDS % 60))
  fi
done
[[ -z $line ]] || echo "$line"
printf '  %s: ended after %d min %02d s\n' "$name" $((SECONDS / 60)) $((SECONDS % 60))
