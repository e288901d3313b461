# shellcheck shell=bash disable=SC2154 # Sourced by tools/vm.
# What a scenario may call, besides `guest` and `monitor`. docs/module.md describes scenarios.

started=()
plugged=()

# start NAME COMMAND...: runs it on the host until the scenario ends, with its output in NAME.log.
start() {
    "${@:2}" >"$1.log" 2>&1 &
    started+=($!)
}

stop_started() {
    [ ${#started[@]} = 0 ] || kill "${started[@]}" 2>/dev/null || true
}

# guest_start NAME COMMAND...: the same in the guest, as the unit scenario-NAME.service.
guest_start() {
    guest systemd-run --quiet --collect --same-dir --unit="scenario-$1" \
        --property="StandardOutput=append:$PWD/$1.log" "${@:2}"
}

# await COMMAND...: repeats it, in a subshell, until it succeeds. It is for waiting on a state, and
# never for an exchange with equipment, which must succeed the first time.
await() {
    local limit=$((SECONDS + patience / 5))
    until ("$@") >/dev/null 2>&1; do
        [ "$SECONDS" -lt "$limit" ] || ("$@") || die "waited in vain for: $*"
        sleep 0.3
    done
}

# expect PATTERN COMMAND...: it must succeed, and print a line with the extended regular expression.
expect() {
    local output
    output=$("${@:2}") || die "failed: ${*:2}"$'\n'"$output"
    grep -Eq -- "$1" <<<"$output" || die "no '$1' from ${*:2}:"$'\n'"$output"
}

# refuse PATTERN COMMAND...: it must fail, and say why in a line with the expression.
refuse() {
    local output
    ! output=$("${@:2}" 2>&1) || die "should have failed: ${*:2}"$'\n'"$output"
    grep -Eq -- "$1" <<<"$output" || die "no '$1' from ${*:2}:"$'\n'"$output"
}

# listening PORT: whether a program on the host listens there.
listening() { grep -Eq "^ *[0-9]+: [0-9A-F]+:$(printf %04X "$1") [0:]+ 0A " /proc/net/tcp; }

# Prints a free TCP port from below the range that the kernel hands out.
free_port() {
    local port
    while port=$((20000 + SRANDOM % 12000)) && grep -q ":$(printf %04X "$port") " /proc/net/tcp; do :; done
    echo "$port"
}

# plug SERIAL PORT: plugs in an FT232 with that serial number, wired to a TCP port of the host.
plug() {
    local address="{\"type\": \"inet\", \"data\": {\"host\": \"127.0.0.1\", \"port\": \"$2\"}}"
    await listening "$2"
    monitor chardev-add "{\"id\": \"wire-$1\", \"backend\": {\"type\": \"socket\",
        \"data\": {\"addr\": $address, \"server\": false, \"nodelay\": true}}}"
    monitor device_add "{\"driver\": \"usb-serial\", \"id\": \"usb-$1\", \"serial\": \"$1\",
        \"chardev\": \"wire-$1\", \"always-plugged\": true}"
    plugged+=("$1")
}

# unplug SERIAL
unplug() {
    local serial rest=()
    # QEMU 7.2 crashes if a byte reaches an adapter that it is deleting, so the wire is cut first.
    monitor yank "{\"instances\": [{\"type\": \"chardev\", \"id\": \"wire-$1\"}]}"
    monitor device_del "{\"id\": \"usb-$1\"}"
    # QEMU lets go of the wire a moment later.
    await monitor chardev-remove "{\"id\": \"wire-$1\"}"
    for serial in "${plugged[@]}"; do [ "$serial" = "$1" ] || rest+=("$serial"); done
    plugged=("${rest[@]}")
}

unplug_all() {
    while [ ${#plugged[@]} != 0 ]; do unplug "${plugged[0]}"; done
}

show_logs() {
    tail -v -n 15 "$scratch/console" "$work"/*.log >&2 2>/dev/null || true
    (cd / && patience=30 guest journalctl --no-pager -n 25 -o short-monotonic >&2) || true
}

# passes FILTER...: runs the tests of tests/line/tests/guest/ whose names contain a FILTER.
passes() {
    expect '^test result: ok\. [1-9]' guest guest-tests --test-threads=1 "$@"
}

# put PATH: appends the input to that file of the guest's.
put() {
    cat >.put
    # shellcheck disable=SC2016 # The guest's shell expands it.
    guest sh -c 'mkdir -p "${1%/*}" && cat .put >>"$1"' sh "$1"
}

# claim SERIAL NAME: has udev make /dev/oldwire/NAME of the adapter with that serial number.
claim() {
    put /etc/udev/rules.d/70-oldwire-adapters.rules \
        <<<"SUBSYSTEM==\"tty\", ENV{ID_SERIAL_SHORT}==\"$1\", ENV{OLDWIRE_NAME}=\"$2\""
    guest udevadm control --reload
}

# equipment NAME PROTOCOL: plays that protocol's simulated equipment on the host, and plugs in an
# adapter that is wired to it and becomes /dev/oldwire/NAME. Write the daemon's config first.
equipment() {
    local port
    port=$(free_port)
    if [ "$2" = x328 ]; then
        # Its usual 100 ms between characters is less than a busy host can stall the guest.
        start "$1" "$oldwire" x328 simulate --timer-a 5s --timer-b 2s --line "listen:$port"
    else
        start "$1" "$oldwire" simulate "$2" --line "listen:$port"
    fi
    claim "$1" "$1"
    plug "$1" "$port"
    await guest test -e "/dev/oldwire/$1"
}

# line_up NAME: waits until the guest's daemon has that line open and ready.
line_up() {
    await expect '"state": *"up"' guest oldwire status --json "$1"
}

# stock_module NAME...: loads modules of the kernel's own that few scenarios need.
stock_module() {
    local path
    for path in $(modprobe -d "$kernel/stock" -S "$release" -C /dev/null -a --show-depends "$@" |
        awk '$1 == "insmod" { print $2 }'); do
        xz -dcf "$path" >stock.ko
        guest sh -c "test -d /sys/module/$(basename "$path" .ko.xz | tr - _) || insmod stock.ko"
    done
}

# test_module NAME: builds tests/vm/NAME/, and leaves NAME.ko in the current directory.
test_module() {
    kbuild "tests/vm/$1" "$1-$release" modules
    cp "$out/$1-$release/$1.ko" .
    strip_for_target "$1.ko" --strip-debug
}

# Gives the guest both kinds of simulated GPIO chip; see tests/line/tests/guest/chip.rs.
gpio_chips() {
    test_module quick-pins
    guest cp quick-pins.ko /run/
    guest modprobe gpio-sim
    guest systemctl start sys-kernel-config.mount
}

# manual PAGE LANGUAGE: prints the blocks of code in that language from docs/PAGE.md.
manual() {
    awk -v fence="\`\`\`" -v language="$2" '$1 == fence { on = 0 } on; $1 == fence language { on = 1 }' \
        "$checkout/docs/$1.md"
}
