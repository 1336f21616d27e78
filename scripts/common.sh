# What the scripts share. Sourcing it moves to the root of the repository, and
# makes a directory $tmp that is removed at the end.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

root=$(GOWORK=off go list -m)
libraries=(. jsbridge jsbridge/bundle luabridge jsonrpc natsbridge)
mapfile -t modules < <(go list -m -f '{{.Path}}' | sed "s|^$root\$|.|; s|^$root/||")

tmp=$(mktemp -d)
trap 'chmod -R u+w "$tmp"; rm -rf "$tmp"' EXIT # module caches are read-only

# path_of DIR prints the path of the module in DIR.
path_of() { if [[ $1 == . ]]; then echo "$root"; else echo "$root/$1"; fi; }

# export_commit COMMIT DIR copies the files of a commit into the new DIR.
export_commit() { mkdir "$2" && git archive "$1" | tar -x -C "$2"; }

fail() {
	echo "$*" >&2
	exit 1
}
