#!/usr/bin/env bash
# Builds release archives and SHA256SUMS in dist/VERSION. Needs Go, GNU tar and coreutils, and zip.
# Usage: scripts/release.sh VERSION [OS/ARCH...]
set -euo pipefail
shopt -s nullglob nocaseglob
cd "$(dirname "$0")/.."

if [[ ! ${1:-} =~ ^v[0-9][0-9A-Za-z.+-]*$ ]]; then
	echo "usage: $0 VERSION [OS/ARCH...], with a VERSION such as v1.0.0" >&2
	exit 2
fi
version=$1
shift
(($#)) || set -- {linux,darwin,windows}/{amd64,arm64}

export CGO_ENABLED=0 LC_ALL=C TZ=UTC
dist=$PWD/dist/$version
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
mkdir -p "$dist"

# Copies the licence of Go and of each module that is linked in.
copy_licences() {
	{
		echo "go $(go env GOROOT)"
		go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/... | sort -u
	} | while read -r module folder; do
		files=("$folder"/{LICEN[CS]E*,COPYING*})
		if ((${#files[@]} == 0)); then
			echo "$0: $module has no licence file" >&2
			exit 1
		fi
		for file in "${files[@]}" "$folder"/{NOTICE*,PATENTS*}; do
			[[ ! -f $file ]] || install -D -m 644 "$file" "$1/$module/${file##*/}"
		done
	done
}

for target; do
	export GOOS=${target%/*} GOARCH=${target#*/}
	name=retyper-$version-$GOOS-$GOARCH
	go build -trimpath -ldflags "-s -w -X main.version=$version" -o "$stage/$name/" ./cmd/...
	cp -r LICENSE README* docs "$stage/$name/"
	copy_licences "$stage/$name/licenses"
	# Fixed times, owners and order make the archives reproducible.
	find "$stage/$name" -exec touch -d "@$(git log -1 --format=%ct)" {} +
	if [[ $GOOS == windows ]]; then
		rm -f "$dist/$name.zip"
		(cd "$stage" && find "$name" | sort | zip -qX "$dist/$name.zip" -@)
	else
		tar -C "$stage" --sort=name --owner=0 --group=0 --numeric-owner -czf "$dist/$name.tar.gz" "$name"
	fi
done
cd "$dist"
sha256sum retyper-* | tee SHA256SUMS
