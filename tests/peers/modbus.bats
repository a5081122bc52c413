#!/usr/bin/env bats
# XG stations with other people's Modbus software on the far side.

load ../helpers

# mbpoll_works NAME ARGUMENT...: the arguments reach that simulated reader.
mbpoll_works() {
    local name=$1 poll=(mbpoll -0 -1 -q -o 5 -t 4:hex)
    shift
    words() { "${poll[@]}" "$@" | awk '/^\[/ { print $2 }' | xargs; }
    rfid-write -d "$name" 12345678
    same "$(words -r 0 -c 2 "$@")" "0x1234 0x5678"
    same "$(words -r 32768 -c 2 "$@")" "0x0101 0x0001"
    "${poll[@]}" -r 4 "$@" 0xCAFE
    "${poll[@]}" -r 5 "$@" 0x0102 0x0304
    same "$(rfid-read -d "$name" -a 8 -n 6 -o hex)" CAFE01020304
    run ! "${poll[@]}" -r 128 "$@"
    contains "$output" "Illegal data address"
}

our_tools_work() {
    eventually rfid-scan -d "$1" --timeout 200ms
    same "$(rfid-scan -d "$1" | jq -r '.model + " " + .uid')" "XGCS8901201 E004010011223344"
    same "$(rfid-read -d "$1" -o hex)" "$(printf %02X {0..255})"
    rfid-write -d "$1" -a 1 FF
    rfid-write -d "$1" -a 5 --fill EE -n 250
    same "$(rfid-read -d "$1" -n 7 -o hex) $(rfid-read -d "$1" -a 253 -o hex)" "00FF020304EEEE EEEEFF"
    refuses 5 "has 256 bytes" rfid-read -d "$1" -n 257
    same "$(rfid-addr -d "$1" | jq .node)" 1
    run -0 rfid-diag -d "$1"
    same "$(field '[.identity.firmware, (.counters | has("crc_errors"), has("events"))] | join(" ")')" "V3.6 true true"
}

@test "mbpoll reads and writes the simulated station over RTU" {
    start_sim --link xg-rtu
    mbpoll_works xg-rtu -m rtu "$(place_of xg-rtu)"
}

@test "mbpoll reads and writes the simulated station over TCP" {
    start_sim --link xg-tcp
    mbpoll_works xg-tcp -m tcp -p "$(place_of xg-tcp | cut -d: -f2)" 127.0.0.1
}

@test "our tools read and write pymodbus over TCP" {
    port=$(free_port)
    background /usr/bin/python3 "$BATS_TEST_DIRNAME/station_server.py" tcp "$port"
    our_tools_work "xg+tcp:127.0.0.1:$port"
}

@test "our tools read and write pymodbus over RTU" {
    background socat pty,raw,echo=0,link=ours pty,raw,echo=0,link=theirs
    eventually test -e theirs
    background /usr/bin/python3 "$BATS_TEST_DIRNAME/station_server.py" rtu ./theirs
    our_tools_work xg+rtu:./ours,node=1
}

@test "tshark reads our captures as Modbus" {
    start_sim --link xg-rtu --link xg-tcp
    for name in xg-rtu xg-tcp; do
        rfid-write -d "$name" --words -a 9 CAFEF00D --pcap frames.pcap
        run -0 --separate-stderr tshark -r frames.pcap -Y 'modbus.func_code == 16 && modbus.byte_cnt' \
            -T fields -e modbus.reference_num -e modbus.regval_uint16
        same "$output" $'9\t51966,61453'
    done
}
