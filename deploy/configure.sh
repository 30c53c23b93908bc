#!/usr/bin/env bash
set -euo pipefail
# shellcheck source=deploy/common.sh
source "$(dirname "$0")/common.sh"

usage="usage: configure.sh host WEBHOOK_URL [--root DIR]
       configure.sh compose WEBHOOK_URL

Makes random passwords, and has Alertmanager post its alerts to WEBHOOK_URL.
It starts nothing, and keeps any password or configuration that is there already.

  host      in /etc, for Debian's Mosquitto, Prometheus and Alertmanager
  compose   in deploy/site, for compose.yaml
  --root    write under DIR in place of /"

[[ ${1:-} != @(-h|--help) ]] || { echo "$usage" && exit; }
[[ ($# == 2 && $1 == @(host|compose)) || ($# == 4 && $1 == host && $3 == --root) ]] || die "$usage"
webhook=$2
[[ $webhook =~ ^https?://[^/[:space:]][^[:space:]]*$ ]] ||
    die "the webhook must be a URL like https://HOST/PATH, without spaces"

# place MODE TARGET: writes the standard input there, unless something is there already.
place() {
    local text
    text=$(cat)
    if [[ ! -e $2 ]]; then
        install -D -m "$1" /dev/null "$2"
        printf '%s\n' "$text" >"$2"
        echo "Wrote $2"
    elif [[ $(<"$2") != "$text" ]]; then
        echo "Kept $2, which differs from what would be written; remove it to have it replaced"
    fi
}

# make_site FOLDER MODE: what both kinds of deployment need, with MODE for the secrets.
make_site() {
    mkdir -p "$1/reactors"
    install -d -m 700 "$1/secrets"
    for name in mqtt-{exoguard,gateway,operator,simulator} grafana-admin; do
        [[ -e $1/secrets/$name ]] ||
            od -An -N20 -tx1 /dev/urandom | tr -d ' \n' | place "$2" "$1/secrets/$name"
    done
    local shipped quote="'"
    shipped=$(<"$deploy/alertmanager/alertmanager.yml")
    place "$2" "$1/alertmanager.yml" \
        <<<"${shipped/WEBHOOK_URL/"${webhook//$quote/$quote$quote}"}"
}

if [[ $1 == compose ]]; then
    [[ ! $webhook =~ ^https?://(localhost|127\.[0-9.]+|\[::1\])([:/]|$) ]] ||
        die "in a container that address is the container itself; give the receiver's host name"
    docker=$(dockerd --version 2>/dev/null || docker --version 2>/dev/null || true)
    if [[ ! $docker =~ ^Docker\ version\ ([0-9]+) ]]; then
        echo "Docker was not found. Use Docker Engine 28 or later."
    elif ((BASH_REMATCH[1] < 28)); then
        die "Docker ${BASH_REMATCH[1]} lets the local network reach ports that are published on" \
            "127.0.0.1, and most of these have no login; install Docker Engine 28 or later"
    fi
    # Compose mounts a secret as it is, so the containers' users need to read the files.
    # The closed folder keeps this machine's other users out.
    install -d -m 700 "$deploy/site"
    make_site "$deploy/site" 644
    echo "With the reactor files in $deploy/site/reactors, run in $deploy: docker compose up -d"
    exit
fi

command -v mosquitto_passwd >/dev/null || die "Mosquitto is missing; apt install mosquitto"
choose_root "${4:-}"
etc=$root/etc
[[ -n $root ]] || id prometheus &>/dev/null ||
    die "Prometheus is missing; apt install prometheus prometheus-alertmanager"
make_site "$etc/exoguard" 600
for file in "$deploy"/prometheus/{.,rules,targets}/*.yml; do
    place 644 "$(realpath -ms "$etc/exoguard/${file#"$deploy"/}")" <"$file"
done
for unit in prometheus prometheus-alertmanager; do
    place 644 "$etc/systemd/system/$unit.service.d/exoguard.conf" <"$deploy/systemd/$unit.conf"
done
place 644 "$etc/mosquitto/conf.d/exoguard.conf" < <(cat "$deploy"/mosquitto/{conf.d/*,host.conf})
place 600 "$etc/mosquitto/exoguard.acl" <"$deploy/mosquitto/exoguard.acl"
sh "$deploy/mosquitto/hash-passwords.sh" "$etc/exoguard/secrets" "$etc/mosquitto/exoguard.passwords"
if [[ -z $root ]]; then
    chown mosquitto: /etc/mosquitto/exoguard.{acl,passwords}
    chown prometheus: /etc/exoguard/alertmanager.yml
fi
reload_systemd
echo "It takes effect after: systemctl restart mosquitto prometheus prometheus-alertmanager"
