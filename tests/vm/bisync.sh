# shellcheck shell=bash disable=SC2154 # tools/vm sets $oldwire and $checkout.
# Bisync transfers both ways, and the DCS-1C's commands, through the module.

put /etc/oldwire/oldwire.toml <<END
[lines.rje]
protocol = "dcs1c"
line = "/dev/oldwire/rje,baud=115200"
dcs1c = { reply_timeout = "20s" }
END

# The far end is a daemon on the host, whose engine runs in userspace.
port=$(free_port)
cat >far.toml <<END
socket_dir = "."
[lines.far]
protocol = "dcs1c"
line = "listen:$port"
dcs1c = { reply_timeout = "20s" }
END
start far "$oldwire" serve far.toml
far() { OLDWIRE_DIR=. "$oldwire" bsc "$@" --line @far --quiet; }
claim RJE rje
plug RJE "$port"
cp "$checkout/examples/selftest.dcs" "$checkout/examples/hello.jcl" .
line_up rje
guest oldwire dcs run --line @rje selftest.dcs

# Every byte value, in transparent 2780 records that each have a check.
head -c 20000 /dev/urandom >bytes
start reader far receive --as binary --output bytes.out
guest oldwire bsc send --line @rje --as binary --format 2780 bytes
await cmp bytes bytes.out

# A compressed 3780 deck the other way.
start writer far send --compress hello.jcl
guest oldwire bsc receive --line @rje >deck.out
cmp hello.jcl deck.out

# The module runs the receive timer.
printf 'LOOK FOR SYN\nEXPECT SENSE receive timeout\n' >silence.dcs
expect 'status 0E' guest oldwire dcs run --line @rje silence.dcs
