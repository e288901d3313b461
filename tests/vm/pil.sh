# shellcheck shell=bash disable=SC2154 # tools/vm sets $oldwire.
# HP-IL: a file's round trip through the module, with its system calls counted; and our devices.

sectors=40
most_calls_a_sector=8
tracing=/sys/kernel/tracing

put /etc/oldwire/oldwire.toml <<END
[lines.loop]
protocol = "pil"
line = "/dev/oldwire/loop"
END
equipment loop pil
line_up loop
guest oldwire pil scan --line @loop

# The kernel's own trace counts every call that the daemon makes on the line's descriptor.
# shellcheck disable=SC2016 # The guest's shell expands it.
guest sh -ec 'mountpoint -q "$1" || mount -t tracefs tracefs "$1"
    pid=$(systemctl show --value --property=MainPID oldwire.service)
    fd=$(find "/proc/$pid/fd" -lname "/dev/oldwire[0-9]*" -printf %f)
    echo >"$1/trace"
    for call in read write ioctl; do
        echo "common_pid == $pid && fd == $fd" >"$1/events/syscalls/sys_enter_$call/filter"
        echo 1 >"$1/events/syscalls/sys_enter_$call/enable"
    done' sh "$tracing"

head -c $((sectors * 256)) /dev/urandom >sent.bin
guest oldwire pil put --line @loop --type E214 --name TRIP sent.bin
guest oldwire pil get --line @loop --as raw --output back.bin TRIP
cmp sent.bin back.bin

guest sh -c "echo 0 >$tracing/events/syscalls/enable"
calls=$(guest grep -c '^[^#].* sys_[a-z]*(fd' "$tracing/trace")
say "$calls system calls on the line for $((2 * sectors)) sectors"
[ "$calls" -le $((2 * sectors * most_calls_a_sector)) ]

# As devices: the simulated calculator reads our drive's directory, and prints it on our printer.
"$oldwire" lif new disc.dat
"$oldwire" lif put disc.dat --type E214 --name SERVED sent.bin
equipment calculator pil
guest_start devices oldwire pil devices --line /dev/oldwire/calculator --drive disc.dat --printer paper.txt
await grep -qx SERVED paper.txt
guest systemctl stop scenario-devices oldwire.service
