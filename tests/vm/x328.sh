# shellcheck shell=bash disable=SC2154 # tools/vm sets $oldwire.
# An X3.28 bus of 32 stations, polled through the module and an adapter that echoes.

# Dryer N holds the setpoint 100 + N.
stations=()
echo 'echo = true' >plant.toml
for number in {0..31}; do
    stations+=("$(printf 'dryer:%X' $((0x20 + number)))")
    echo "stations.'${stations[number]}'.values.setpoint = $((100 + number))" >>plant.toml
done

put /etc/oldwire/oldwire.toml <<END
[metrics]

[lines.plant]
protocol = "x328"
line = "/dev/oldwire/plant,baud=19200"

[lines.plant.x328]
timer_a = "5s"
timer_b = "2s"
polls = [{ stations = [$(printf '"%s", ' "${stations[@]}")], commands = ["setpoint"], period = "10s" }]
END
port=$(free_port)
start plant "$oldwire" x328 simulate --line "listen:$port" --timer-a 5s --timer-b 2s plant.toml
claim plant plant
plug plant "$port"
line_up plant
guest oldwire x328 poll --line @plant --station dryer:20 --command setpoint

# A scan finds all 32, at the line's own rate.
guest oldwire x328 scan --line @plant --types dryer --wait 5s >found
[ "$(grep -c 'version 0400 at 19200 bit/s' found)" = 32 ]

# A select reaches its own station and no other. The value has DLE in it.
guest oldwire x328 select --line @plant --station dryer:3F --command setpoint 144
guest oldwire x328 watch --line @plant --station "$(IFS=, && echo "${stations[*]}")" \
    --command setpoint --period 1h --count 1 >log.csv
for number in {0..31}; do
    grep -q ",${stations[number]},setpoint,$((number == 31 ? 144 : 100 + number)).0,,ok,$" log.csv
done

# The daemon's own polls, as Prometheus sees them.
all_are_up() {
    guest bash -c 'exec 3<>/dev/tcp/127.0.0.1/9328 && printf "GET /metrics HTTP/1.0\r\n\r\n" >&3 && cat <&3' >page
    [ "$(grep -c '^oldwire_x328_up{.*} 1$' page)" = 32 ] && grep -q 'dryer:3F.*} 144$' page
}
await all_are_up

# With the port to itself, a scan changes the module's rate.
guest systemctl stop oldwire
expect 'dryer:20 .* at 4800 bit/s' \
    guest oldwire x328 scan --line /dev/oldwire/plant --types dryer --addresses 20 --rate 4800 --wait 5s --timer-b 2s
