# shellcheck shell=bash
# s3270 reaches Hercules' console and a test host, as a display of a cluster on clocked pins.
# vm: counted manual

need s3270:s3270 hercules:hercules

# The guest has no network, and its clock leaps while it waits for the host. So the host's own programs
# run inside it, with their libraries other than the C library.
mkdir -p borrowed/modules
cp "$(command -v s3270)" "$(command -v hercules)" borrowed
cp /usr/lib/hercules/*.so borrowed/modules
ldd borrowed/{s3270,hercules} borrowed/modules/*.so |
    awk '$3 ~ /^\// && $1 !~ /^lib(c|m|dl|anl|util|pthread)\.so/ { print $3 }' |
    sort -u | xargs cp -L -t borrowed
guest cp -r borrowed /run/
guest ln -s /run/borrowed/modules /usr/lib/hercules
borrowed=(env LD_LIBRARY_PATH=/run/borrowed PATH=/run/borrowed:/usr/bin)

# At its usual 50 microseconds, Hercules' timer would keep the guest from ever being idle.
printf 'ARCHMODE S/370\nMAINSIZE 2\nNUMCPU 1\nTIMERINT 1000000\nCNSLPORT 127.0.0.1:3270\n00C0 3270\n' >guest.cnf
guest_start hercules "${borrowed[@]}" hercules -d -f guest.cnf
await guest grep -q 'Waiting for console connection' hercules.log

# It agrees to tn3270, shows NAME and a field, and then GOT and the last five characters typed.
cat >host <<'END'
export LC_ALL=C
printf '\xff\xfd\x19\xff\xfb\x19\xff\xfd\x00\xff\xfb\x00'
printf '\xf5\xc3\x1d\x60\xd5\xc1\xd4\xc5\x1d\x40\x13\x11\xc1\x50\x1d\x60\xff\xef'
IFS= read -r -d $'\xef' typed
printf '\xf5\xc3\xc7\xd6\xe3\x40%s\xff\xef' "${typed: -6:5}"
cat >/dev/null
END
guest_start host socat TCP-LISTEN:3272,bind=127.0.0.1 'EXEC:bash host'

gpio_chips
guest insmod /run/quick-pins.ko
dce=pins:modem,txd=0,rxd=1,txc=2,rxc=3,rts=4,cts=5,dcd=6,carrier=switched,lead=8ms,role=dce,baud=4800
dte=pins:modem,txd=16,rxd=17,txc=18,rxc=19,rts=20,cts=21,dcd=22,carrier=switched
guest_start cluster oldwire simulate 3270 --line "$dte"
await guest grep -q 'clients can attach' cluster.log

# through PORT ACTION...: has s3270 do these at a display that is connected to the host at PORT.
through() {
    guest_start "control-$1" oldwire bsc 3270 --line "$dce" --to "127.0.0.1:$1"
    await guest grep -q 'cluster 40 answers' "control-$1.log"
    printf '%s\n' 'Connect(127.0.0.1:3271)' "${@:2}" 'Ascii()' >actions
    guest timeout 300 "${borrowed[@]}" sh -c 's3270 -model 3278-2 <actions' >screen.log
    guest systemctl stop "scenario-control-$1"
}

through 3270
expect 'Hercules Version' cat screen.log
expect 'Device number +: 00C0' cat screen.log
through 3272 'String(WORLD)' 'Enter()'
expect 'GOT WORLD' cat screen.log

guest systemctl stop scenario-cluster
guest systemctl kill --signal=KILL scenario-hercules
guest rm -r /run/borrowed /usr/lib/hercules
guest rmmod quick-pins
