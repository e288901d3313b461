# shellcheck shell=bash
# Measures the highest clean bit rate of the module's clocked pins, and requires 56,000 bit/s.
# vm: counted manual

gpio_chips
guest env QUICK_PINS=/run/quick-pins.ko guest-tests --nocapture top_speed:: | grep -o -e 'as D.*' -e '[0-9]*: .*bit/s, .*' | tee rates
for role in DTE DCE; do expect "^as $role: (56|64)000 " cat rates; done
