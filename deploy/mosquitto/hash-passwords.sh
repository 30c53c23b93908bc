#!/bin/sh
# usage: hash-passwords.sh SECRETS OUT
# Writes Mosquitto's password file anew, with a user for each file SECRETS/mqtt-<user>.
set -eu
umask 077
trap 'rm -f "$2.new"' EXIT

for secret in "$1"/mqtt-*; do
    password=$(cat "$secret")
    [ -n "$password" ] || { echo "$secret is empty; write a password in it" >&2 && exit 2; }
    printf '%s:%s\n' "${secret##*/mqtt-}" "$password"
done >"$2.new"
mosquitto_passwd -U "$2.new"
mv "$2.new" "$2"
echo "Wrote $2 from $1/mqtt-*"
