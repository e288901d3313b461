#!/bin/bash
# Runs as root in a clean Debian, where /trial has the packages. tools/package check starts it.
set -euo pipefail
trap 'echo "failed at install.sh:$LINENO: $BASH_COMMAND" >&2' ERR
cd /trial

as_user() { runuser -u newcomer -- env -C /home/newcomer PATH=/usr/bin "$@"; }

# has PATTERN COMMAND...: it must succeed, and print a line with the extended regular expression.
has() {
    local output
    output=$("${@:2}" 2>&1) && grep -Eq -- "$1" <<<"$output" && return
    echo "no '$1' from ${*:2}:"$'\n'"$output" >&2
    return 1
}

fails() { ! "$@"; }

demo() {
    local protocol output
    output=$(as_user "$1" demo)
    for protocol in pil mode4 x328 dcs1c; do has "through .*/$protocol.sock" echo "$output"; done
}

useradd --create-home newcomer
echo "--- what cargo installed, before there is any package"
demo /trial/cargo/bin/oldwire

echo "--- the packages"
has 'Setting up oldwire-source' apt-get install --yes --no-install-recommends ./*.deb
demo oldwire
has '^oldwire:' getent passwd oldwire
has '^enabled' systemctl is-enabled oldwire
has 'Success: +1' udevadm verify /usr/lib/udev/rules.d/71-oldwire.rules
systemd-analyze verify --man=no oldwire.service oldwire-attach@ttyUSB0.service
has 'exposure level' systemd-analyze security --offline=yes --threshold=25 oldwire.service
has '[-]-station' man oldwire-x328-poll
has 'OLDWIRE_READ_AHEAD' man 3 oldwire
has 'kernel upgrade' man oldwire-module
# shellcheck disable=SC2016 # The inner shell expands it.
has '^doctor$' bash -c '. /usr/share/bash-completion/completions/oldwire
    COMP_WORDS=(oldwire doc) COMP_CWORD=1 && _oldwire oldwire doc oldwire && echo "${COMPREPLY[@]}"'
has 'udev +the rules are installed' as_user oldwire doctor

# This root has no kernel of its own to build for, so the command must say what is lacking.
has 'the userspace engine runs|programs are missing' fails oldwire-module install
has 'the userspace engine runs' fails oldwire-module dkms

echo "--- the C library, with the daemon as its own user"
install -m644 /usr/share/doc/oldwire/examples/oldwire.toml /etc/oldwire/
install -d -o oldwire /run/oldwire
setpriv --reuid=oldwire --regid=oldwire --clear-groups oldwire serve /etc/oldwire/oldwire.toml 2>daemon.log &
timeout 60 sh -c 'until grep -q ready: daemon.log; do sleep 0.1; done'
has 'join the group' fails as_user /trial/dryer
has 'usermod -aG oldwire newcomer' fails as_user oldwire doctor
usermod -aG oldwire newcomer
has 'setpoint' as_user /trial/dryer
kill $! && wait $!

echo "--- the guides"
as_user /trial/guides/run /usr/share/doc/oldwire/docs/guides/*.md

echo "--- a purge leaves the user's files, and none of ours"
has 'Purging' apt-get purge --yes oldwire oldwire-source
test -e /etc/oldwire/oldwire.toml
fails compgen -G '/etc/systemd/system/*/oldwire*'
test -z "$(find /usr -name '*oldwire*')"
