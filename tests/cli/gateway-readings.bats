#!/usr/bin/env bats
# Gateways that read their manual otherwise, where a plain read and write (tests/readings) does not show it.

load ../helpers

# start_gateway LINK "READING..." [OPTIONS [PLC]]: 112-byte tags at nodes 1 and 3, and none at node 4.
start_gateway() {
    start_scene "$(jq -n --arg link "$1" --arg readings "$2" --argjson options "{${3-}}" --argjson plc "${4-null}" '{
        tags: {a: {uid: "E004010000000001", size: 112, text: "first tag"},
               b: {uid: "E004010000000002", size: 112, text: "other tag"}},
        readers: {gw: ({link: $link, nodes: {"1": "a", "3": "b", "4": null}, options: $options,
                        readings: ($readings | split(" "))} + if $plc then {plc: $plc} else {} end)}}')"
}

@test "rfid-auto takes any UID that rfid-read does, wherever the result has it" {
    local readings uid
    for readings in "" uid-after-data count-with-padding; do
        start_gateway cbx+tcp "$readings"
        for uid in 1A2B3C4D E02B3C4D 04112233445566 E200001122334455 E28011602000600000000001; do
            sim tag "t$uid" XGHB320345 "$uid" >/dev/null
            sim load "t$uid" 0 E004414243
            sim swap gw "t$uid"
            run -0 rfid-auto -d gw read:0:4 --count 1
            same "$(field '.uid + " " + .data')" "$uid E0044142"
            run -0 rfid-auto -d gw read:2:3 --count 1
            same "$(field '.uid + " " + .data')" "$uid 414243"
            same "$(rfid-read -d gw -a 2 -n 3 | jq -r '.uid + " " + .data')" "$uid 414243"
        done
    done
}

@test "a result that the tag's end cuts short is not taken for a shorter UID" {
    start_gateway cbx+tcp short-read-past-end
    refuses 5 "tag may be too small" rfid-auto -d gw read:108:8 --count 1
    refuses 5 "only 4 of the 8 bytes" rfid-cbx send -d gw read -a 108 -n 8
    refuses 5 "only 4 of the 8 bytes" rfid-cbx send -d gw read-id-and-data -a 108 -n 8
}

@test "padding is not taken for a byte past the tag's end" {
    start_gateway cbx+tcp "short-read-past-end count-with-padding"
    local keys
    for keys in id-read=yes id-read=no; do
        same "$(rfid-read -d "gw,$keys" -a 9 | jq .length)" 103
        refuses 5 "has 112 bytes" rfid-read -d "gw,$keys" -a 109 -n 4
    done
}

@test "a pile of stale errors is cleared, and none passes for an answer" {
    local link code
    for link in cbx+modbus,listen=50ms cbx+eip,listen=50ms cbx+eip,io=cyclic,listen=50ms cbx+tcp cbx+dnet cbx+ondemand; do
        for code in 07 86; do
            start_gateway "${link%%,*}" "" '"stale-errors": "40", "stale-code": "'$code'"'
            same "$link $(rfid-read -d "gw${link#"${link%%,*}"}" -n 9 -o raw)" "$link first tag"
        done
    done
    start_gateway cbx+modbus slow-refill '"stale-errors": "20", "stale-code": "83"'
    same "$(rfid-read -d gw,listen=50ms -n 9 -o raw)" "first tag"
}

@test "the reset service clears such a pile at once, by itself or when asked" {
    start_gateway cbx+eip reset-drops-queue '"stale-errors": "140"'
    run -0 --separate-stderr rfid-read -d gw,listen=50ms -n 9 -o raw -v
    same "$output" "first tag"
    same "$(grep -c '> .* 05 02 20 65 24 01' <<<"$stderr")" 1

    start_gateway cbx+eip "" '"stale-errors": "5"'
    run -0 --separate-stderr rfid-ctl -d gw,listen=50ms reset-pages -v
    contains "$stderr" "05 02 20 64 24 01"
    same "$(rfid-diag -d gw,listen=50ms --tries 1 | jq .ok)" true
    run -0 --separate-stderr rfid-read -d gw,listen=50ms -n 9 -v
    [[ $stderr != *"05 02 20 65"* ]]
    refuses 5 io=explicit rfid-ctl -d gw,io=cyclic reset-pages
}

@test "reset-pages leaves a PLC's pages alone" {
    start_gateway cbx+eip "" "" '"quick"'
    refuses 4 "another master" rfid-ctl -d gw,listen=20s reset-pages
}

@test "nodes that share an instance counter still work at the same time" {
    local link
    for link in cbx+tcp cbx+modbus; do
        start_gateway "$link" one-instance-counter
        same "$(rfid-scan -d gw | rfid-read -n 9 -o raw)" "first tagother tag"
        run -0 rfid-cbx send -d gw < <(for node in 1 3 1 3 1; do rfid-cbx encode read-id --node $node; done)
    done
}

@test "a counter that passes over 0 loses no answer" {
    start_gateway cbx+tcp instance-skips-0
    run -0 rfid-cbx send -d gw < <(yes 0006AA07000103E800000000 | head -n 300)
}

@test "a set command's other layout is named, and a key reaches it" {
    start_gateway cbx+tcp set-value-in-word-7
    refuses 5 set-value=word7 rfid-ctl -d gw --unverified name=LINE1
    run -0 rfid-ctl -d gw,set-value=word7 --unverified name=LINE1 notifications=0x7F subnet-baud=19200 clock=now
}

@test "the serial rate is shown, and never set through a guess" {
    start_gateway cbx+serial ""
    same "$(rfid-ctl -d gw serial-baud | jq -c '[.value, .kind]')" '[9600,"read-only"]'
    refuses 5 "cannot be set" rfid-ctl -d gw --unverified serial-baud=19200
}

@test "timeouts in tenths of a second are named, and a key counts them so" {
    start_gateway cbx+tcp timeout-in-tenths
    refuses 3 "no tag" rfid-read -d gw,node=4,timeout-unit=100ms
    refuses 4 timeout-unit=100ms rfid-read -d gw,node=4 --retries 0
}

@test "events that count from 0 get their names through a key" {
    start_gateway cbx+tcp events-from-0
    background rfid-cbx listen -d gw,node=4,first-event=0 --count 1 -o text -v >heard 2>frames
    eventually has_lines frames 4
    sim put gw:4 a
    wait "$pid"
    contains "$(cat heard)" "notification tag-present"
}

@test "a tag's own late notification fails no write" {
    start_gateway cbx+tcp late-tag-events '"answer-delay": "8ms"'
    background rfid-write -d gw,node=4 --wait 20s --fill 5A -n 100 -v >out 2>frames
    eventually has_lines frames 12
    sim put gw:4 a
    wait "$pid"
    same "$(sim dump a | cut -c 197-202)" 5A5A00
}

@test "a node that answers later than expected is waited for" {
    start_gateway cbx+tcp "" '"answer-delay": "800ms"'
    same "$(rfid-scan -d gw,node=1 | jq -r .uid)" E004010000000001
}

@test "a gateway without a node list is swept node by node" {
    start_gateway cbx+modbus no-node-list
    same "$(rfid-scan -d gw | jq .node | xargs)" "1 3 4"
}

@test "OnDemand: a gateway that takes only the next counter is met after its heartbeat" {
    start_gateway cbx+ondemand "only-next-counter response-stays" '"counter": "77", "heartbeat": "100ms"'
    same "$(rfid-read -d gw -n 9 -o raw)$(rfid-read -d gw -n 9 -o raw)" "first tagfirst tag"
}

@test "discovery finds the TCP model, and names a Digi device that is something else" {
    needs_network_namespace
    module() {
        jq -n --argjson more "$1" '{version: 1, tags: {t: {text: "found"}},
            readers: {r: {link: "cbx+tcp", nodes: {"1": "t"}, options: ({port: "2101", discovery: "yes"} + $more)}}}'
    }
    module '{}' >bare.json
    module '{"module-name": "GWY-01-TCP-01", "answer-group": "yes"}' >named.json
    module '{"module-name": "Digi One IAP"}' >other.json
    cat >plant.sh <<'SCRIPT'
ip link add name plant type veth peer name far
for host in 1 2 3 10; do ip address add "192.0.2.$host/24" dev plant; done
ip link set plant up && ip link set far up
rfid-sim --scene bare.json --listen 192.0.2.10 -- rfid-sim --scene named.json --listen 192.0.2.2 -- \
    rfid-sim --scene other.json --listen 192.0.2.3 -- \
    bash -o pipefail -c 'rfid-scan --discover plant --timeout 1s 2>notes | tee found | rfid-read -n 5 -o raw'
SCRIPT
    same "$(in_network_namespace bash -e plant.sh)" foundfound
    same "$(jq -r '.device + " " + .serial_number' found | xargs)" \
        "cbx+tcp:192.0.2.2,node=1 00409D000202 cbx+tcp:192.0.2.10,node=1 00409D00020A"
    contains "$(cat notes)" "192.0.2.10 is taken for a gateway"
    contains "$(cat notes)" "192.0.2.3 is no reader that we know"
}
