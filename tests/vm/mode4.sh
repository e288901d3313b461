# shellcheck shell=bash
# A Mode 4C session through the module, with a 714 on the host.

port=$(free_port)
printf 'JOB.\n~eor\nDATA 1\nDATA 2\n~eof\n' >deck.txt
printf 'LOGIN,GUEST\n' >typed.txt
seq -f '%020.0f          A LINE OF THE LISTING' 200 >listing.txt
# shellcheck disable=SC2016,SC2154 # That shell expands them, and tools/vm sets oldwire.
start terminal sh -c 'exec "$@" <typed.txt' sh "$oldwire" mode4 terminal --line "listen:$port" \
    --station 7A --line-printer 62=paper.txt --reader 63=deck.txt

put /etc/oldwire/oldwire.toml <<'END'
[lines.remote]
protocol = "mode4"
line = "/dev/oldwire/remote,baud=115200"
mode4.timeout = "5s"
END
claim remote remote
plug remote "$port"
station=(--line @remote --station 7A)
line_up remote
guest oldwire mode4 status "${station[@]}"

expect '^7A:62 +line-printer' guest oldwire mode4 scan --line @remote --first 7A --last 7A
expect '^LOGIN,GUEST$' guest oldwire mode4 poll "${station[@]}" --wait 60s
guest oldwire mode4 write "${station[@]}" --device 61 READY
await grep -qx READY terminal.log
guest oldwire mode4 cards "${station[@]}" | grep -v ' cards$' | cmp - deck.txt
guest oldwire mode4 print "${station[@]}" listing.txt
cmp listing.txt paper.txt
expect 'error rate 0.00%' guest oldwire mode4 test "${station[@]}" --count 3
