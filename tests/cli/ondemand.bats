#!/usr/bin/env bats
# What only cbx+ondemand has.

load ../helpers

# gateway OPTIONS: one named gw, with tags at nodes 1 and 12.
gateway() {
    start_scene "$(jq -n --argjson options "$1" --arg one "$(pattern 256)" --arg two "$(pattern 256 2)" '{
        tags: {one: {data: $one}, two: {data: $two}},
        readers: {gw: {link: "cbx+ondemand", nodes: {"1": "one", "12": "two"}, options: $options}}}')"
}

@test "every type of PLC is served, connected or not, for every node" {
    local plc connected
    for plc in logix slc plc5; do
        for connected in no yes; do
            gateway "{\"plc\": \"$plc\", \"connected\": \"$connected\"}"
            same "$(rfid-scan -d gw | rfid-read -o hex --pcap "$plc.pcap" | xargs)" "$(pattern 256) $(pattern 256 2)"
        done
    done
    run -0 --separate-stderr tshark -r plc5.pcap -Y 'cip.pccc.fnc.code_0f == 0x68 && !_ws.malformed'
    ((${#lines[@]} > 0))
}

@test "a bare name is the area of the device's own node" {
    gateway '{}'
    same "$(rfid-read -d gw,node=12,read-tag=ems_read12,write-tag=EMS_WRITE12 -o hex)" "$(pattern 256 2)"
    same "$(rfid-scan -d gw,read-tag=12@EMS_READ12 | jq .node)" 12
}

@test "a gateway without areas for node 32 is swept node by node" {
    gateway '{"node-32": "no"}'
    same "$(rfid-scan -d gw | jq .node | xargs)" "1 12"
    refuses 5 "enable node 5" rfid-read -d gw,node=5
}

@test "a mismatch names what the gateway asked for" {
    gateway '{}'
    refuses 4 "103 words at EMS_" rfid-read -d gw,read-tag=OTHER,write-tag=ANOTHER,call=1s
    refuses 2 overlap rfid-read -d gw,read-tag=N7:0,write-tag=N7:100
    refuses 2 "neither a tag name" rfid-read -d gw,read-tag=B3:0
}

@test "only peer= is served" {
    gateway '{}'
    refuses 4 "only 127.0.0.1 called" rfid-read -d gw,peer=127.0.0.2,call=1s
    run -0 rfid-read -d gw,peer=127.0.0.1 -n 4
}

@test "only the given address is listened on" {
    gateway '{}'
    local port
    port=$(place_of gw | cut -d: -f2)
    refuses 4 "no gateway called" rfid-read -d "cbx+ondemand:127.0.0.2:$port,call=300ms"
}

@test "a diagnosis finds areas that are larger than the gateway's" {
    gateway '{"words": "50"}'
    run -1 --separate-stderr rfid-diag -d gw,words=100
    contains "$output" "reads 53 of the 103 words"
}

@test "words that the gateway never wrote are not taken for data" {
    gateway '{"words": "50"}'
    refuses 5 "set words= to its Write Size" rfid-read -d gw,words=100 -n 180
    same "$(rfid-read -d gw,words=100 -n 80 -o hex)" "$(pattern 80)"
}

@test "what waited while nobody listened is not taken for an answer" {
    gateway '{"heartbeat": "0"}'
    sim swap gw:1 two
    sim swap gw:1 one
    sim swap gw:1 two
    same "$(rfid-read -d gw -o hex)" "$(pattern 256 2)"
}
