# shellcheck shell=bash disable=SC2154 # Sourced by tools/vm.
# Survival: what a line's user can take of the CPU, and how promptly RTS falls and a flood ends.
# vm: counted slow

# shellcheck source=tests/vm/survival/common.sh
. "$checkout/tests/vm/survival/common.sh"
# shellcheck source=tests/vm/two-wire/load.sh
. "$checkout/tests/vm/two-wire/load.sh"

gpio_chips
sink=$(free_port)
start sink socat -u "TCP-LISTEN:$sink,bind=127.0.0.1,reuseaddr" /dev/null
plug SINK "$sink"
await guest test -e /dev/ttyUSB0
survives bounded 1 QUICK_PINS=/run/quick-pins.ko
