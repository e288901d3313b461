# shellcheck shell=bash disable=SC2154,SC2034 # Sourced by tools/vm, after machine.sh.
# QEMU's Raspberry Pi 4. It has no bus to share a folder by, so its scenario runs as the guest's init.

# The kernel panics on these devices, which QEMU lacks.
absent_devices=(interrupt-controller@7ef00100 i2c@7ef04500 i2c@7ef09500 clock@7ef00000 hdmi@7ef00700 hdmi@7ef05700)

# run_on_pi4 FILE
run_on_pi4() {
    local device limit=$((SECONDS + patience))
    [ -n "$cross" ] || die "${1##*/} needs OLDWIRE_ARCH=arm64"
    mkdir -p "$scratch/pi4"
    cp "$kernel/stock/lib/modules/$release/dtb/broadcom/bcm2711-rpi-4-b.dtb" "$scratch/pi4.dtb"
    for device in "${absent_devices[@]}"; do
        in_cross_root "$scratch" fdtput -ts pi4.dtb "/soc/$device" status disabled
    done
    cp "$1" "$scratch/pi4/scenario"
    printf '#!/bin/bash\nbash -euo pipefail /scenario\necho "scenario ended: $?"\nsleep infinity\n' >"$scratch/pi4/init"
    chmod +x "$scratch/pi4/init"
    { cat "$scratch/initramfs" && pack "$scratch/pi4"; } >"$scratch/pi4.cpio"

    say "booting $release on a Raspberry Pi 4"
    choose_emulator
    : >"$scratch/console"
    "${emulator[@]}" -machine raspi4b -dtb "$scratch/pi4.dtb" -initrd "$scratch/pi4.cpio" \
        -accel tcg,thread=single -icount shift=0,sleep=off -serial "file:$scratch/console" \
        -append 'console=ttyAMA0 loglevel=3 oops=panic panic=-1 mitigations=off cryptomgr.notests' &
    qemu=$!
    until grep -q -e '^scenario ended' -e 'Kernel panic' "$scratch/console"; do
        if ! kill -0 "$qemu" || [ "$SECONDS" -gt "$limit" ]; then break; fi
        sleep 1
    done
    halt
    tail -n 40 "$scratch/console"
    grep -q '^scenario ended: 0' "$scratch/console" || failed+=("$(basename "$1" .sh)")
}
