# shellcheck shell=bash disable=SC2154 # Sourced by tools/vm.
# Measures the highest clean bit rate of clocked pins with no module, and requires enough.
# vm: counted unloaded manual

gpio_chips
# shellcheck source=tests/vm/pins/optimised.sh
. "$checkout/tests/vm/pins/optimised.sh"
guest env PINS_ENGINE=user QUICK_PINS=/run/quick-pins.ko /run/quick-tests --nocapture rate:: |
    grep -o 'as D.*' | tee rates
[ "$(awk '/as DCE/ { print $3 }' rates)" -ge 19200 ]
[ "$(awk '/as DTE/ { print $3 }' rates)" -ge 9600 ]
