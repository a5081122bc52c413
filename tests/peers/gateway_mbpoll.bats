#!/usr/bin/env bats
# mbpoll as the PLC on the simulated gateway's Modbus pages. Registers count from 1, as in the manual.

load ../helpers

setup() {
    common_setup
    start_scene '{"tags": {"a": {"text": "abcdef"}}, "readers": {"gw": {"link": "cbx+modbus", "nodes": {"4": "a"}}}}'
    port=$(place_of gw | cut -d: -f2)
}

# get PAGE REGISTER COUNT, and put PAGE REGISTER VALUE...
get() { mbpoll -1 -q -p "$port" -a "$1" -r "$2" -c "$3" -t 4:hex 127.0.0.1 | sed -n 's/^\[.*0x//p' | xargs; }
put() { mbpoll -1 -q -p "$port" -a "$1" -r "$2" 127.0.0.1 "${@:3}" >/dev/null; }

plc_reads_node_4() {
    put 4 2 0xAA05 4 1000 2 4
    put 4 1 6
}

@test "mbpoll alone carries out the handshake of section 6.3.2" {
    put 4 2 0xAA05 4 1000 2 4
    same "$(get 65 1001 4)" "0000 0000 0000 0000"
    put 4 1 6
    same "$(get 4 1 1)" 0000
    same "$(get 65 1003 2)" "0008 0000"
    same "$(get 36 1 2)" "0008 AA05"
    same "$(get 36 7 2)" "6364 6566"
    same "$(get 36 1 8 | rfid-cbx decode | jq -r '"\(.node) \(.data)"')" "4 63646566"
    put 36 1 0
    same "$(get 65 1003 2)" "0000 0000"
}

@test "the gateway answers on page 64, and a command on the wrong page gets an error" {
    put 32 2 0xAA13 32 0 0 0
    put 32 1 6
    same "$(get 65 1003 2)" "0000 8000"
    same "$(get 64 7 2)" "0000 0004"
    put 3 2 0xAA07 4 1000 0 0
    put 3 1 6
    same "$(get 35 7 1)" 9300
}

@test "a response that nobody collects is cleared, and not taken for ours" {
    plc_reads_node_4
    sim load a 2 31323334
    same "$(rfid-read -d gw,node=4,id-read=no -a 2 -n 4 -o raw)" 1234
    same "$(get 65 1003 2)" "0000 0000"
}

@test "a response is left for the PLC, whose collecting it stops the tool" {
    plc_reads_node_4
    background rfid-write -d gw,node=4,listen=1m -v 00 >out 2>frames
    eventually has_lines frames 6
    same "$(get 36 7 2)" "6364 6566"
    put 36 1 0
    ends_with 4
    contains "$(jq -r .message out)" "collected a response of node 4"
    same "$(sim written a)" 0
}

@test "a PLC's response in mid-work stops the tool, and stays on its page" {
    background rfid-scan -d gw,node=4 --watch --interval 10ms >out 2>errors
    eventually has_lines out 1
    put 4 1 6 0xAA05 4 1000 2 4
    ends_with 4
    contains "$(cat errors)" "another master"
    same "$(get 36 7 2)" "6364 6566"
}

@test "rfid-addr and rfid-ctl use the manual's registers of page 65" {
    same "$(get 65 1 8)" "007F 0000 0000 0001 00FF 0000 0000 0000"
    run -0 rfid-ctl -d gw,node=2 ondemand.plc=plc5 ondemand.ip=127.0.0.5 ondemand.slot=9
    same "$(get 65 10200 6)" "0003 007F 0000 0000 0005 0009"
}
