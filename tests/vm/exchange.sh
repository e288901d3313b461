# shellcheck shell=bash
# Each protocol through socket, daemon, module, ftdi_sio and USB, to equipment on the host.

# The equipment runs on the host, which may be busy, so it is given longer than usual to answer.
put /etc/oldwire/oldwire.toml <<'END'
[lines.pil]
protocol = "pil"
line = "/dev/oldwire/pil"
pil.timeout = "60s"

[lines.mode4]
protocol = "mode4"
line = "/dev/oldwire/mode4"
mode4.timeout = "20s"

[lines.x328]
protocol = "x328"
line = "/dev/oldwire/x328"
x328 = { timer_a = "5s", timer_b = "2s" }

[lines.dcs1c]
protocol = "dcs1c"
line = "/dev/oldwire/dcs1c"
dcs1c.reply_timeout = "20s"
END

# Nothing here starts the daemon: plugging in does.
protocols=(pil mode4 x328 dcs1c)
for name in "${protocols[@]}"; do equipment "$name" "$name"; done
for name in "${protocols[@]}"; do line_up "$name"; done

# Each exchange is made once, and by a member of the group, not by root.
as_member() { guest setpriv --reuid=nobody --regid=nogroup --groups=oldwire oldwire "$@"; }
succeeds() { expect "$1" as_member "${@:2}"; }

succeeds '^1 .*HDRIVE1' pil scan --line @pil
succeeds '^README ' pil ls --line @pil
succeeds '' mode4 write --line @mode4 --station 7A --device 61 HELLO
succeeds 'LOGIN,GUEST' mode4 poll --line @mode4 --station 7A
succeeds '' x328 select --line @x328 --station 22:20 --command 20:31 --as float 171.5
succeeds '^171\.5$' x328 poll --line @x328 --station 22:20 --command 20:30 --as float
put /run/deck <<<'THROUGH THE MODULE'
succeeds '' bsc send --line @dcs1c /run/deck
# The partner's greeting comes before the echo, unless it has given up offering that by now.
received=$(as_member bsc receive --line @dcs1c --timeout 20s)
[[ $received != 'OLDWIRE SIMULATED 3780 READY'* ]] || received=$(as_member bsc receive --line @dcs1c --timeout 20s)
expect '^THROUGH THE MODULE$' echo "$received"

# It was the module that carried them, with each protocol's engine.
for pair in pil=pil mode4=sync x328=async dcs1c=sync; do
    await expect "^${pair#*=}\$" guest udevadm info --query=property --property=OLDWIRE_KIND --value \
        "/dev/oldwire/${pair%=*}"
done

# The daemon sits out the loss of an adapter.
daemon=$(guest systemctl show --property=MainPID --value oldwire.service)
unplug x328
await guest test ! -L /dev/oldwire/x328
refuse '/dev/oldwire/x328|line failed' guest oldwire x328 poll --line @x328 --station 22:20 --command 20:30
equipment x328 x328
line_up x328
succeeds '^160\.0$' x328 poll --line @x328 --station 22:20 --command 20:30 --as float
expect "^$daemon\$" guest systemctl show --property=MainPID --value oldwire.service

# A command also works on the module's line with no daemon.
guest systemctl stop oldwire.service
succeeds '^1 .*HDRIVE1' pil scan --line /dev/oldwire/pil
