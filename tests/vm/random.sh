# shellcheck shell=bash disable=SC2154 # Sourced by tools/vm.
# Survival: seeded random ioctls, records and line bytes, with bad pointers and lengths.
# vm: checked slow

# shellcheck source=tests/vm/survival/common.sh
. "$checkout/tests/vm/survival/common.sh"

guest modprobe gpio-sim
guest systemctl start sys-kernel-config.mount
stop_udev
if is_counted; then
    survives random "$(count 20000 200000)"
else
    note_slab
    survives random "$(count 100000 1000000)"
    no_slab_leak
fi

# Wherever it has got to, its process can be killed. The guest's shell does it, by the guest's clock.
# shellcheck disable=SC2016 # That shell expands them.
guest bash -ec 'for seed in 2 3 4; do
    : >/run/begun
    COUNT=1000000000 SEED=$seed COUNTED=0 guest-tests --nocapture survival::random >/run/begun &
    until grep -q "have begun" /run/begun; do kill -0 $! && sleep 0.05; done
    sleep 0.$seed
    kill -KILL $!
    timeout 20 tail --pid=$! -s 0.1 -f /dev/null
    echo 0 >/sys/kernel/config/gpio-sim/modem/live
done
rmdir /sys/kernel/config/gpio-sim/modem/{bank,}'
start_udev
