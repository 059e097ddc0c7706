#!/usr/bin/env bash
# Makes an OCI image of a Linux binary of ambit, with no container engine and no base image.
#
#   image.sh BINARY ARCHIVE
#
# The image holds the binary, the libraries that it links, and this machine's CA certificates. It has
# no shell. Push it with `skopeo copy oci-archive:ARCHIVE docker://REGISTRY/ambit:VERSION`.
set -euo pipefail

die() {
  echo "image.sh: $*" >&2
  exit 2
}

[[ $# == 2 ]] || die "give the binary and the archive to write."
binary=$1
archive=$2
certificates=${AMBIT_CA_BUNDLE:-/etc/ssl/certs/ca-certificates.crt}
[[ -s $certificates ]] || die "$certificates is missing. Install ca-certificates, or set AMBIT_CA_BUNDLE."
umoci=$("$(dirname "${BASH_SOURCE[0]}")/tools.sh" tool umoci)
version=$("$binary" --version | cut -d ' ' -f 2)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
umask 022

install -D -m 755 "$binary" "$root/usr/local/bin/ambit"
install -D -m 644 "$certificates" "$root/etc/ssl/certs/ca-certificates.crt"
libraries=$(ldd "$binary" | grep -o '/[^ ]*') || die "ldd cannot list the libraries of $binary."
for library in $libraries; do
  install -D -m 755 "$library" "$root$library"
done
echo 'nonroot:x:65532:65532::/:/sbin/nologin' >"$root/etc/passwd"
echo 'nonroot:x:65532:' >"$root/etc/group"
echo 'hosts: files dns' >"$root/etc/nsswitch.conf"

image=$work/layout:$version
"$umoci" init --layout "$work/layout"
"$umoci" new --image "$image"
tar --create --file "$work/layer.tar" --directory "$root" --sort name --owner 0 --group 0 --numeric-owner --mtime @0 .
"$umoci" raw add-layer --image "$image" "$work/layer.tar"
"$umoci" config --image "$image" \
  --config.user 65532:65532 \
  --config.entrypoint /usr/local/bin/ambit \
  --config.label org.opencontainers.image.title=ambit \
  --config.label org.opencontainers.image.licenses=Apache-2.0 \
  --config.label "org.opencontainers.image.version=$version"
"$umoci" gc --layout "$work/layout"
tar --create --file "$archive" --directory "$work/layout" .
echo "Wrote $archive, with the tag $version ($(du -m "$archive" | cut -f 1) MiB)."
