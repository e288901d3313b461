# shellcheck shell=bash disable=SC2154 # Sourced by the scenarios that docs/survival.md describes.

# count USUAL FULL: prints how many times to do something.
count() { if [ "${OLDWIRE_SURVIVAL-}" = full ]; then echo "$2"; else echo "$1"; fi; }

# One step is now a whole campaign.
[ "${OLDWIRE_SURVIVAL-}" != full ] || patience=$((patience * 8))

is_counted() { [[ $machine == counted || $machine == slow ]]; }

# survives FILTER COUNT [NAME=VALUE]...: runs tests of tests/line/tests/guest/survival/, and shows what they report.
survives() {
    guest env COUNT="$2" SEED="${OLDWIRE_SEED:-1}" COUNTED="$(is_counted && echo 1 || echo 0)" "${@:3}" \
        guest-tests --nocapture --test-threads=1 "survival::$1" >test.log 2>&1 || true
    expect '^test result: ok\. [1-9]' cat test.log
    grep -o 'report: .*' test.log
}

# udev would spend longer over each line than the test does.
stop_udev() { guest systemctl stop --quiet 'systemd-udevd*'; }
start_udev() { guest systemctl start systemd-udevd; }

note_slab() {
    slab=$(guest vm-slab)
    # The module's own class and control device, at least.
    [ "$slab" -gt 0 ] || die "the slab's traces do not show the module"
}

# Some objects are freed only after a grace period, so it looks several times.
no_slab_leak() {
    local now
    for _ in 1 2 3 4 5 6; do
        now=$(guest vm-slab)
        [ "$now" -gt "$slab" ] || break
        sleep 5
    done
    echo "report: $slab slab objects before, $now after"
    [ "$now" -le "$slab" ] || { guest vm-slab --list && die "the slab leaks"; }
}
