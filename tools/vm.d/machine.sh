# shellcheck shell=bash disable=SC2154 # Sourced by tools/vm.
# Starts and stops QEMU, and talks to its monitor and to the agent in the guest.

# Seconds of the host's time that one step may take. Only a hang should ever reach it.
patience=${OLDWIRE_VM_PATIENCE:-900}
qemu=

kernel_options=(loglevel=5 panic=-1 oops=panic mitigations=off
    # A busy host stalls the guest, which is no fault of the guest's. So the detectors allow a minute.
    tsc=reliable no_timer_check watchdog_thresh=30 softlockup_panic=1 rcupdate.rcu_cpu_stall_timeout=60
    cryptomgr.notests audit=0 rdinit=/usr/lib/systemd/systemd systemd.unit=vm-agent.service
    systemd.mask={ldconfig,systemd-udev-trigger,systemd-journal-catalog-update}.service
    systemd.show_status=0 systemd.firstboot=0 systemd.default_timeout_start_sec="$patience")

# Sets $emulator to the command that starts QEMU with the kernel. For arm64 that is the cross
# root's QEMU, since Debian 12's has neither a second UART on `virt` nor a Raspberry Pi 4.
choose_emulator() {
    local libraries=$cross_root/usr/lib/x86_64-linux-gnu
    emulator=(qemu-system-x86_64)
    [ -z "$cross" ] || emulator=("$libraries/ld-linux-x86-64.so.2" --library-path "$libraries"
        "$cross_root/usr/bin/qemu-system-aarch64")
    emulator+=(-nodefaults -display none -no-reboot -kernel "$kernel/stock/lib/modules/$release/vmlinuz")
}

# boot MACHINE
#   plain    two CPUs on the host's clock, which equipment on the host needs
#   checked  the same, with all of SLUB's slow checks
#   counted  one CPU whose clock advances by 1 ns an instruction and leaps over idle time, so that
#            the guest's timing owes nothing to the host
#   slow     the same at 4 ns an instruction
boot() {
    # As sockets, since a kernel without ACPI is told of only one CPU in each.
    local timing=(-smp '2,sockets=2' -accel 'tcg,thread=multi') slub=ZP pipe
    local board=(-machine q35 -serial null) uart=ttyS
    [ -z "$cross" ] || { board=(-machine virt -cpu cortex-a72) && uart=ttyAMA; }
    case $1 in
    checked) slub=FZPU ;;
    counted) timing=(-smp 1 -accel 'tcg,thread=single' -icount 'shift=0,sleep=off') ;;
    slow) timing=(-smp 1 -accel 'tcg,thread=single' -icount 'shift=2,sleep=off') ;;
    esac
    # KASAN does the checking there, and vm-slab needs only to know who allocated what.
    [ "$variant" != debug ] || slub='U,kmalloc-*'
    for pipe in "$scratch"/{agent,monitor}.{in,out}; do rm -f "$pipe" && mkfifo "$pipe"; done
    exec {agent_in}<>"$scratch/agent.in" {agent_out}<>"$scratch/agent.out"
    exec {monitor_in}<>"$scratch/monitor.in" {monitor_out}<>"$scratch/monitor.out"
    say "booting $release on the $1 machine"
    choose_emulator
    "${emulator[@]}" -m 1536 "${timing[@]}" -initrd "$scratch/initramfs" \
        -append "console=${uart}0 ${kernel_options[*]} slub_debug=$slub \
            systemd.setenv=SHARE=$share systemd.setenv=AGENT=/dev/${uart}1" \
        -serial "file:$scratch/console" -serial "pipe:$scratch/agent" "${board[@]}" -qmp "pipe:$scratch/monitor" \
        -virtfs "local,path=$share,mount_tag=share,security_model=none" \
        -device qemu-xhci,p2=15,p3=0 &
    qemu=$!
    monitor qmp_capabilities '{}'
    hear "$agent_out" >/dev/null
}

halt() {
    [ -n "$qemu" ] || return 0
    kill -KILL "$qemu" 2>/dev/null || true
    wait "$qemu" 2>/dev/null || true
    qemu=
    [ -z "${agent_in-}" ] || exec {agent_in}>&- {agent_out}>&- {monitor_in}>&- {monitor_out}>&-
    agent_in=
}

# hear DESCRIPTOR: prints the next line from QEMU.
hear() {
    local first='' rest='' limit=$((SECONDS + patience))
    # A read can time out having taken a whole line, and then does not say that it saw the end.
    until IFS= read -r -N 1 -t 1 -u "$1" first || [ -n "$first" ]; do
        if ! kill -0 "$qemu" 2>/dev/null || [ "$SECONDS" -gt "$limit" ]; then
            tail -n 80 "$scratch/console" >&2
            die "the guest has stopped or hangs"
        fi
    done
    [ "$first" != $'\n' ] || { echo && return; }
    IFS= read -r -t "$patience" -u "$1" rest || true
    echo "$first$rest"
}

# monitor COMMAND ARGUMENTS: one command of the QEMU Machine Protocol.
monitor() {
    local reply
    echo "{\"execute\": \"$1\", \"arguments\": $2}" >&"$monitor_in"
    while reply=$(hear "$monitor_out"); do
        case $reply in
        '{"return"'*) return 0 ;;
        '{"error"'*) die "QEMU refused $1: $reply" ;;
        esac
    done
    return 1
}

# guest COMMAND [ARGUMENT]...: runs it in the guest, as root, in the current directory.
# Gives its output, errors and exit status; its input is empty.
guest() {
    local step result
    step=$(mktemp "$share/.step.XXXXXX")
    { printf 'cd %q && ' "$PWD" && printf '%q ' "$@"; } >"$step"
    echo "$step" >&"$agent_in"
    result=$(hear "$agent_out") || { cat "$step.out" "$step.err" >&2 && exit 1; }
    cat "$step.out"
    cat "$step.err" >&2
    rm "$step" "$step.out" "$step.err"
    return "$result"
}
