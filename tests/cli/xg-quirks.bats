#!/usr/bin/env bats
# XG stations and their neighbours that behave unlike rfid-sim; see odd_station.py.

load ../helpers

# station rtu|tcp QUIRK... leaves the device in $device.
station() {
    : >device
    background /usr/bin/python3 "$BATS_TEST_DIRNAME/odd_station.py" "$@" >device
    eventually test -s device
    device=$(<device)
}

@test "a change of address is confirmed although the new one answers it, and then misses frames" {
    station rtu echo bursts slow-to-move
    same "$(rfid-addr -d "$device" 7 --timeout 300ms | jq .node)" 7
    same "$(rfid-read -d "$device,node=7" -n 4 -o hex)" 00000001
}

@test "another kind of device on the bus neither spoils a sweep nor gets an address" {
    station rtu drive
    run -0 --separate-stderr rfid-scan -d "$device,node=1-5"
    same "$(field .node)" 1
    contains "$stderr" "node=5: this device has no status registers"
    refuses 5 "no XG station" rfid-scan -d "$device,node=5"
    refuses 5 "no serial XG station" rfid-addr -d "$device,node=6" 9
    run ! grep ^0606 requests
}

@test "a node whose device is busy is not given away" {
    station rtu busy
    refuses 5 "node 7 is in use" rfid-addr -d "$device" 7 --retries 0
}

@test "a sweep names the node where answers collide" {
    station rtu twins
    run -0 --separate-stderr rfid-scan -d "$device,node=1-9" --timeout 150ms --retries 0
    same "$(field .node)" 1
    contains "$stderr" "only damaged answers from node 9;"
}

@test "nothing is read through node 248 when two stations answer one after the other" {
    station rtu pair
    refuses 4 "more than one station" rfid-read -d "$device,node=248" -n 4
}

@test "after hearing a PLC, a tool does not go on to its other nodes" {
    station rtu plc
    run -4 --separate-stderr rfid-read -d "$device,node=2" -d "$device,node=1" -n 4
    same "$(field .error | xargs) $(wc -l <requests)" "link link 1"
}

@test "a sleeping station may show its tag for a moment, but must give its UID" {
    station tcp asleep afterglow
    same "$(rfid-read -d "$device" -n 4 -o hex)" 00000001
    station tcp asleep no-uid
    refuses 5 "no UID while it sleeps" rfid-read -d "$device" -n 4
}

@test "what an earlier program left in the read table is no result" {
    station tcp old-results
    refuses 3 "no tag came" rfid-auto -d "$device" read:0:2 --wait 100ms --count 1
    refuses 3 "no tag came" rfid-auto -d "$device" write:0:1234 --wait 100ms
}
