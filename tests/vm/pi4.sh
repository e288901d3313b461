# shellcheck shell=bash
# Both engines send a block through the real GPIO driver of QEMU's Raspberry Pi 4.
# vm: pi4 manual

# This runs in the guest. Nothing can be wired to the emulated pins, so the kernel's own trace of
# them stands in for a terminal.
export PATH=/usr/bin:/usr/sbin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t tracefs tracefs /sys/kernel/tracing
cd /sys/kernel/tracing || exit

data=27
clock=23
line=pins:pinctrl-bcm2711,txd=17,rxd=$data,txc=22,rxc=$clock,role=dce,baud=2400
# The trace has the kernel's own numbers for the pins.
base=$(cat "$(dirname "$(grep -lx pinctrl-bcm2711 /sys/class/gpio/gpiochip*/label)")/base")
# SYN SYN SOH and the station's address, 7A, with odd parity and the lowest bit first.
wanted=01101000011010001000000001011110

# Prints the level of the data at each rise of its clock, which is when the clock turns off.
bits() {
    awk -v data=$((base + data)) -v clock=$((base + clock)) '$(NF - 1) == "set" {
        if ($(NF - 2) == data) level = $NF
        if ($(NF - 2) == clock && $NF == 1) printf "%d", level
    }' trace
}

for engine in user module; do
    [ $engine = user ] || modprobe oldwire
    echo 16384 >buffer_size_kb
    echo >trace
    echo "get == 0" >events/gpio/gpio_value/filter
    echo 1 >events/gpio/gpio_value/enable
    if oldwire mode4 poll --line "$line,engine=$engine" --station 7A; then
        echo "a poll was answered, with nothing on the pins"
        exit 1
    fi
    echo 0 >events/gpio/gpio_value/enable
    heard=$(bits)
    [[ $heard == *"$wanted"* ]] || { echo "engine=$engine: no poll in ${heard:0:400}" && exit 1; }
    echo "engine=$engine: the poll is on the pins, among ${#heard} clocked bits"
done
rmmod oldwire
