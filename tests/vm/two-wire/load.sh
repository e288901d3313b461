# shellcheck shell=bash # Sourced by scenarios.
# Loads the simulated UARTs, unless an earlier scenario has.

test_module two-wire
guest sh -c 'test -e /dev/two-wire || insmod two-wire.ko'
