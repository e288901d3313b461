# shellcheck shell=bash disable=SC2154 # Sourced by tools/vm.
# A really full tmpfs and ext4, under a drive, a folder, a printer, a capture, a log and `lif put`.

disc=/run/full/disc
cause='No space left on device'

# Takes every block, and on the tmpfs every inode. ext4 gives a little back as it writes.
fill() {
    # shellcheck disable=SC2016 # The guest's shell expands it.
    guest sh -c 'exec 2>/dev/null; cd "$1"
        for size in 64k 1k 1k; do dd if=/dev/zero bs=$size >>filler; sync filler; done
        for n in $(seq 32); do true >filler$n; done
        ! echo >>filler' sh "$disc"
}

pil() { guest oldwire pil "$1" --line @/run/full/near.sock "${@:2}"; }
others_carry_on() {
    expect '^160\.0$' guest oldwire x328 poll --line @/run/full/plant.sock --station 22:20 --command 20:30 --as float
}

lines() { seq -f "$1 %04g" "$2"; }
lines OLD 320 >old.txt
lines NEW 40 >new.txt
lines SAVED 2 >saved.txt
# The image is sparse, and OLD ends just short of the hole. The paper ends just short of a block.
mkdir -p files/folder
"$oldwire" lif new files/a.dat --medium cassette
"$oldwire" lif put files/a.dat old.txt
truncate -s 8K files/a.dat
head -c 4092 /dev/zero | tr '\0' x >files/paper
{ cat files/paper && echo HELLO WORLD; } >printed
cp old.txt files/folder/
touch files/log files/filler

cat >daemon.toml <<END
socket_dir = "/run/full"
[lines.plant]
protocol = "x328"
line = "sim"
[lines.near]
protocol = "pil"
line = "ring:6001,next=127.0.0.1:6002"
pil.poll = "10s"
[lines.far]
protocol = "pil"
line = "ring:6002,next=127.0.0.1:6001"
pil.devices = [
    { kind = "drive", path = "$disc/a.dat" },
    { kind = "folder", path = "$disc/folder", medium = "cassette" },
    { kind = "printer", path = "$disc/paper" },
]
END

# trial NAME MOUNT-ARGUMENT...
trial() {
    local name=$1
    guest sh -ec "mkdir -p $disc; mount ${*:2} $disc; cp -r files/. $disc; truncate -s 128K $disc/a.dat"
    guest_start "$name" oldwire serve daemon.toml
    await grep ready: "$name.log"
    guest_start "$name-monitor" oldwire monitor --line @/run/full/near.sock --write "$disc/a.pcapng"
    await grep monitoring "$name-monitor.log"
    fill

    refuse 'device fault' pil put new.txt
    grep -q "a.dat: $cause" "$name.log"
    # The folder's own image has the room, so the drive takes the file and keeps it for later.
    pil put --device 'drive#2' saved.txt
    pil write 'HELLO WORLD'
    await grep "printer or plotter cannot write.*$cause" "$name.log"
    await grep -Ei "folder are out of step.*($cause|no storage space)" "$name.log"
    await grep "cannot write the capture: .*$cause" "$name-monitor.log"
    others_carry_on
    refuse "$cause|no storage space" guest oldwire lif put "$disc/a.dat" saved.txt

    guest sh -c "rm $disc/filler*"
    await guest cmp printed "$disc/paper"
    pil put new.txt

    # Killed and started again while the folder is behind, now with its log on that disc too.
    fill
    guest systemctl kill --signal=KILL "scenario-$name"
    await guest sh -c "! systemctl is-active scenario-$name"
    guest_start "$name-again" sh -c "exec oldwire serve daemon.toml 2>>$disc/log"
    await guest socat -u /dev/null UNIX-CONNECT:/run/full/plant.sock,type=5
    others_carry_on
    guest sh -c "rm $disc/filler*"
    expect '^SAVED ' pil ls --device 'drive#2'
    guest systemctl stop "scenario-$name-again"

    guest sh -c "cp -r $disc $name; umount $disc"
    cmp saved.txt "$name/folder/SAVED.txt"
    cmp old.txt "$name/folder/old.txt"
    "$oldwire" lif check "$name/a.dat" >/dev/null
    "$oldwire" lif get "$name/a.dat" OLD -o - | cmp - old.txt
    "$oldwire" lif get "$name/a.dat" NEW -o - | cmp - new.txt
    "$oldwire" decode "$name/a.pcapng" >"$name.decoded" 2>&1 || true
    grep -q IFC "$name.decoded"
    # No temporary file is left, and nothing has been taken for a conflict.
    [ -z "$(find "$name" -name '.oldwire-*' -o -name trash)" ]
}

trial tmpfs -t tmpfs -o size=1m,nr_inodes=32 tmpfs

stock_module loop ext4
mkfs.ext4 -q -m 0 -b 1024 ext4.img 2M >/dev/null
guest cp ext4.img /run/full/
trial ext4 -o loop /run/full/ext4.img
guest rm -r /run/full
