# shellcheck shell=bash
# shellcheck disable=SC2034
# Shared by install.sh and configure.sh.

deploy=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
umask 022

die() {
    echo "${0##*/}: $*" >&2
    exit 2
}

# Sets $root: empty for this machine, or the absolute path of a folder that stands in for /.
choose_root() {
    root=
    if [[ -n $1 ]]; then
        mkdir -p -- "$1" || die "--root: cannot create $1"
        root=$(cd -- "$1" && pwd)
    elif ((EUID != 0)); then
        die "this writes to system folders; run it with sudo, or try it out with --root DIR"
    fi
}

reload_systemd() {
    if [[ -z $root && -d /run/systemd/system ]]; then systemctl daemon-reload; fi
}
