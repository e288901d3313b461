# shellcheck shell=bash disable=SC2154 # Sourced by tools/vm.
# The pins' whole suite with no module, then the daemon and a user who has only the chip's group.
# vm: counted unloaded

gpio_chips
suite=(guest-tests --test-threads=1 pins:: user_engine::)
expect '^test result: ok\. [1-9]' guest env PINS_ENGINE=user "${suite[@]}" --skip ::quick::
expect '^test result: ok\. [1-9]' guest env PINS_ENGINE=user QUICK_PINS=/run/quick-pins.ko "${suite[@]}"

# The rule for a Raspberry Pi's chips, turned to this one.
sed -n 's/DRIVERS=="pinctrl-[^"]*"/KERNELS=="quick-pins"/p' "$checkout/udev/71-oldwire.rules" |
    put /run/udev/rules.d/72-quick-pins.rules
guest udevadm control --reload
guest insmod /run/quick-pins.ko
await expect '^gpio 660$' guest sh -c 'stat -c "%G %a" /dev/gpiochip*'

dce=pins:modem,txd=0,rxd=1,txc=2,rxc=3,rts=4,cts=5,dcd=6,carrier=switched,lead=8ms,role=dce,baud=1200
dte=pins:modem,txd=16,rxd=17,txc=18,rxc=19,rts=20,cts=21,dcd=22,carrier=switched
stranger=(setpriv --reuid=nobody --regid=nogroup --clear-groups)
member=(setpriv --reuid=nobody --regid=nogroup --groups=gpio)
granted=(prlimit --rtprio=49 "${member[@]}")
doctor=(oldwire doctor --protocol dcs1c --line)
echo 'OVER THE PINS' | tee deck | put /run/deck

refuse 'join the group that owns it' guest "${stranger[@]}" oldwire bsc send --line "$dte" /run/deck
refuse 'no GPIO chip has that label; use one of modem' guest oldwire bsc send --line "${dte/modem/absent}" deck
refuse 'the chip lacks one of those lines' guest oldwire bsc send --line "$dte,dtr=99" deck
refuse 'the kernel module is not loaded' guest oldwire bsc send --line "$dte,engine=module" deck
expect '^ok +engine .* at real-time priority, because the module is not loaded' \
    guest "${granted[@]}" "${doctor[@]}" "$dte"
expect '^ok +engine .* at real-time priority' guest prlimit --rtprio=5 "${member[@]}" "${doctor[@]}" "$dte"
expect '^note +engine .* refused real-time priority' guest "${member[@]}" "${doctor[@]}" "$dte"

# The daemon makes a DCE under its unit as that is shipped. A command is the DTE at the other end of
# the chip's wires.
guest rm -f /etc/oldwire/oldwire.toml
printf '[lines.pins]\nprotocol = "dcs1c"\nline = "%s"\n' "$dce" | put /etc/oldwire/oldwire.toml
guest systemctl start oldwire.service
await guest test -S /run/oldwire/pins.sock
expect '^ok +engine .* at real-time priority' guest oldwire doctor --line @pins
refuse 'something else has one of those lines' guest oldwire bsc send --line "$dce" deck

# crosses COMMAND...: a deck reaches the daemon from a command that is run so.
crosses() {
    guest sh -ec "oldwire bsc receive --line @pins --timeout 60s >received &
        $* oldwire bsc send --line $dte /run/deck 2>messages; wait \$!"
    cmp deck received
}
crosses "${granted[@]}"
refuse '^0$' grep -c real-time messages
crosses "${member[@]}"
expect 'refused real-time priority.*rtprio 49' cat messages

# A killed program leaves the pins free.
guest systemctl kill --signal=KILL oldwire.service
guest systemctl stop oldwire.service
expect '^ok +line ' guest "${granted[@]}" "${doctor[@]}" "$dce"
guest systemctl reset-failed
guest rm /run/udev/rules.d/72-quick-pins.rules /run/deck
guest rmmod quick-pins
