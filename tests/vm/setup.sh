# shellcheck shell=bash disable=SC2154 # tools/vm sets $oldwire.
# From plug to first message by adapters, setup and doctor, under the hardened unit.

# adapter SERIAL PROTOCOL: plugs in an adapter that no rule names, with equipment behind it.
adapter() {
    port=$(free_port)
    start "$2" "$oldwire" simulate "$2" --line "listen:$port"
    plug "$1" "$port"
}

poll_dryer() { guest oldwire x328 poll --line @plant --station 22:20 --command 20:30 --as float; }

adapter A50285BI x328
await guest test -e /dev/ttyUSB0
guest udevadm settle
expect '^/dev/ttyUSB0 +0403:6001 +A50285BI +- ' guest oldwire adapters
expect 'note +config .*no /etc/oldwire' guest oldwire doctor

# The line comes up with no more ado, and again after a replug.
expect 'Try: oldwire x328 poll --line @plant' guest oldwire setup ttyUSB0 --protocol x328 --name plant
line_up plant
poll_dryer
expect '"line": "/dev/oldwire0"' guest oldwire adapters --json
unplug A50285BI
await guest test ! -L /dev/oldwire/plant
refuse 'its adapter is not plugged in' guest oldwire doctor
plug A50285BI "$port"
line_up plant
poll_dryer
for finding in 'module +loaded' 'latency +.* 1 ms' 'modemmanager +it is told' 'equipment +it answers'; do
    expect "^ok +$finding" guest oldwire doctor
done
refuse 'usermod -aG oldwire nobody' guest setpriv --reuid=nobody --regid=nogroup --clear-groups oldwire doctor

# A second adapter, known by its port and used without the module. The first line stays.
daemon=$(guest systemctl show --value --property=MainPID oldwire)
expect '^oldwire' guest ps -o user= "$daemon"
adapter BOX pil
await guest test -e /dev/ttyUSB1
guest udevadm settle
expect 'ok +line +a PIL-Box answers' guest oldwire doctor --line /dev/ttyUSB1 --protocol pil
expect 'known by its USB port' guest oldwire setup /dev/ttyUSB1 --protocol pil --name loop --engine user --by port
line_up loop
guest oldwire pil scan --line @loop
expect '^/dev/ttyUSB1$' guest realpath /dev/oldwire/loop
expect '^660 oldwire$' guest stat -Lc '%a %G' /dev/oldwire/loop
guest udevadm verify /etc/udev/rules.d/70-oldwire-adapters.rules
expect "^$daemon\$" guest systemctl show --value --property=MainPID oldwire
expect '^ *22:20 +0 +[2-9]' guest oldwire status plant

# The daemon can keep a file in its own folder, and a faulty config makes a reload fail.
put /etc/oldwire/oldwire.toml <<'END'
[lines.devices]
protocol = "pil"
line = "sim"
[[lines.devices.pil.devices]]
kind = "printer"
path = "/var/lib/oldwire/paper.txt"
END
guest systemctl reload oldwire
await guest test -e /var/lib/oldwire/paper.txt
put /etc/oldwire/oldwire.toml <<<'nonsense'
refuse 'failed' guest systemctl reload oldwire
poll_dryer
