#!/usr/bin/env bash
set -euo pipefail
# shellcheck source=deploy/common.sh
source "$(dirname "$0")/common.sh"

usage="usage: install.sh [--wheels DIR] [--root DIR]

Installs this checkout in an environment of its own under /opt/exoguard, with its systemd unit.
It starts and stops nothing, and the release before stays as /opt/exoguard/previous.

  --wheels DIR   take every package from this folder, with no network
  --root DIR     install under DIR in place of /
  PYTHON=...     the interpreter, 3.11 to 3.14 (default: python3)"

wheels='' root_option=''
while (($#)); do
    case $1 in
        -h | --help) echo "$usage" && exit ;;
        --wheels) wheels=${2:-} ;;
        --root) root_option=${2:-} ;;
        *) die "'$1' is not understood"$'\n'"$usage" ;;
    esac
    [[ -n ${2:-} ]] || die "$1 needs a folder"
    shift 2
done

# The pinned libraries have wheels for these versions only.
python=${PYTHON:-python3}
"$python" -c 'import sys, ensurepip; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' 2>/dev/null ||
    die "$python is not Python 3.11 to 3.14 with venv; install python3-venv, or set PYTHON"

checkout=$(dirname "$deploy")
packages=("${checkout}[plc]")
if [[ -n $wheels ]]; then
    own=("$wheels"/exoguard-*.whl)
    [[ ${#own[@]} == 1 && -f ${own[0]} ]] ||
        die "$wheels must hold one wheel of exoguard; fill an empty folder with:" \
            "pip wheel --constraint constraints.txt --wheel-dir DIR '.[plc]'"
    extra=''
    compgen -G "$wheels/asyncua-*.whl" >/dev/null && extra='[plc]'
    packages=(--no-index --find-links "$wheels" "${own[0]}$extra")
    # Links in pip's own settings would still be followed, and there may be no network.
    export PIP_CONFIG_FILE=/dev/null
    unset PIP_FIND_LINKS
fi

choose_root "$root_option"
home=$root/opt/exoguard
launcher=$root/usr/local/bin/exoguard
[[ ! -e $launcher || $(readlink "$launcher") == "$home/current/bin/exoguard" ]] ||
    die "$launcher is another installation's; remove it first"

# A new folder each time: the running service keeps its files, and a failure changes nothing.
mkdir -p "$home/releases"
release=$(mktemp -d "$home/releases/$(date +%Y%m%d-%H%M%S)-XXX")
trap 'rm -rf "$release"' EXIT
chmod 755 "$release"
"$python" -m venv "$release"
[[ $(realpath "$release/bin/python") != @(/home|/root)/* || -n $root ]] ||
    die "$python lives in a home folder, which the service cannot see; set PYTHON=/usr/bin/python3"
"$release/bin/python" -m pip install --quiet --disable-pip-version-check \
    --constraint "$checkout/constraints.txt" "${packages[@]}" ||
    die "pip failed, as it says above; nothing was changed"
for file in "$root"/etc/exoguard/reactors/*.y*ml; do
    [[ ! -e $file ]] || "$release/bin/python" -I -c '
import sys
from supervisor import load_reactor
from supervisor.edge.plc.driver import client_module
sys.tracebacklimit = 0
if server := load_reactor(sys.argv[1]).gateway.url:
    client_module(server.scheme)' "$file" || die "this release cannot read $file; nothing was changed"
done
"$release/bin/exoguard" --help >/dev/null || die "this release does not start; nothing was changed"
trap - EXIT

if [[ -L $home/current ]]; then ln -sfn "$(readlink "$home/current")" "$home/previous"; fi
ln -sfn "releases/${release##*/}" "$home/current"
mkdir -p "${launcher%/*}" "$root/etc/exoguard/reactors"
install -d -m 700 "$root/etc/exoguard/secrets"
ln -sfn "$home/current/bin/exoguard" "$launcher"
install -D -m 644 -t "$root/usr/local/lib/systemd/system" "$deploy/systemd/exoguard.service"
reload_systemd

echo "Installed $release."
echo "With the reactor files in $root/etc/exoguard/reactors, it runs after: systemctl restart exoguard"
