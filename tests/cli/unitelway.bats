#!/usr/bin/env bats
# What the tools do on Uni-Telway beyond the shared link suite.

load ../helpers

setup() {
    common_setup
    start_scene '{"tags": {"pallet": {"text": "LOT42"}}, "readers": {"bus": {"link": "xg+utw",
        "nodes": {"1": "pallet", "15": null}, "options": {"finding-baud": "3"}}}}'
}

@test "a sweep finds the stations, through an adapter's echo and at 9600 baud" {
    sim fault bus echo on
    run -0 rfid-scan -d bus,baud=9600
    same "$(field '[.node, .model] | join(":")' | xargs)" "1:XGC-S-V3.8 15:XGC-S-V3.8"
    refuses 4 "node 3 does not answer" rfid-read -d bus,node=3 -n 2 --retries 0
}

@test "a station gets a free address, and not a taken one" {
    refuses 5 "in use" rfid-addr -d bus 15
    run -0 rfid-addr -d bus next
    same "$(rfid-read -d "$(field .device)" -n 5 -o raw)" LOT42
    same "$(rfid-addr -d bus,node=2 | jq .node)" 2
}

@test "a diagnosis gives the protocol, the status and the counters, and clears them" {
    rfid-read -d bus -n 2
    sim fault bus cut at 3
    rfid-read -d bus -n 2
    run -0 rfid-diag -d bus --tries 2 --timeout 2s --clear
    same "$(field '.identity | [.firmware, .protocol, .largest_message, .unite_status] | join(",")')" \
        "V3.8,UNI-TE V1.0,128,0"
    (($(field .counters.sent_unacknowledged) > 0))
    same "$(rfid-diag -d bus --tries 2 --timeout 2s | jq .counters.sent_unacknowledged)" 0
}

@test "one word travels in a word request, and a read can be deferred" {
    run -0 --separate-stderr rfid-write -d bus -v ABCD
    contains "$stderr" "write word"
    contains "$stderr" "read word"
    run -0 --separate-stderr rfid-read -d bus,defer=1s -n 2 -v
    contains "$stderr" "36 00 68 00 00 00 01 00"
}

@test "another master stops a tool, unless it takes over" {
    sim fault bus master on
    refuses 4 "another master" rfid-write -d bus 0000
    same "$(sim written pallet)" 0
    same "$(rfid-read -d bus --take-over -n 5 -o raw)" LOT42
}

@test "a tool that hears a master while it listens sends nothing" {
    background /usr/bin/python3 -c '
import os, pty, time, tty
ours, theirs = pty.openpty()
tty.setraw(theirs)
print(os.ttyname(theirs), flush=True)
while True:
    os.write(ours, bytes([0x10, 0x05, 0x01]))
    time.sleep(0.02)' >port
    eventually has_lines port 1
    run -4 --separate-stderr rfid-scan -d "xg+utw:$(cat port),listen=20s" -v
    contains "$stderr" "another master"
    [[ $stderr != *" > "* ]]
}

@test "a long read needs about one poll for each request" {
    start_scene '{"tags": {"big": {"size": 2000}}, "readers": {"bus": {"link": "xg+utw", "nodes": {"1": "big"}}}}'
    rfid-read -d bus -n 2000 -v 2>frames
    (($(grep -c "(poll" frames) * 4 <= $(grep -c "read objects)" frames) * 5))
}

@test "a request that is too long for the station is not taken for the tag's end" {
    refuses 5 "try a lower words=" rfid-read -d bus,words=120
}

@test "a sweep wakes stations that need requests to find the speed" {
    start_sim --link xg+utw --reading utw-wakes-on-requests
    same "$(rfid-scan -d xg-utw,node=1-2 | jq .node)" 1
}

@test "a station that refuses the system requests is listed and diagnosed" {
    start_sim --link xg+utw --reading utw-no-system-requests --reading utw-short-header-or-nak
    same "$(rfid-scan -d xg-utw,node=1 | jq -r .model)" Ositrack
    rfid-diag -d xg-utw --tries 2
    refuses 1 "refuses to clear" rfid-diag -d xg-utw --tries 2 --clear
}

@test "an address changes when the answer comes from the old one, with its own code" {
    start_sim --link xg+utw --reading utw-answers-from-old-address --reading utw-own-answer-codes
    same "$(rfid-addr -d xg-utw 7 | rfid-scan | jq .node)" 7
    rfid-diag -d xg-utw,node=7 --tries 2 --clear
}

@test "a deferred request that INIT cannot withdraw is named, and a tag ends it" {
    start_sim --link xg+utw --reading utw-init-waits-its-turn
    sim take xg-utw
    rfid-scan -d xg-utw,node=1 # Leaves the port at the station's speed.
    printf '\x10\x02\x01\x09\x00\x36\x00\x68\x00\x00\x00\x02\x00\xBC' >"$(place_of xg-utw)"
    refuses 4 "show it one or cycle its power" rfid-read -d xg-utw -n 2
    sim put xg-utw xg-utw
    rfid-read -d xg-utw -n 2
}

@test "the node of a station that takes no request is not given away" {
    start_scene '{"readers": {"bus": {"link": "xg+utw", "nodes": {"1": null, "2": null},
        "readings": ["utw-init-waits-its-turn"]}}}'
    rfid-scan -d bus,node=1 # Leaves the port at the station's speed.
    printf '\x10\x02\x01\x09\x00\x36\x00\x68\x00\x00\x00\x02\x00\xBC' >"$(place_of bus)"
    refuses 5 "node 1 is in use" rfid-addr -d bus,node=2 1
    same "$(rfid-addr -d bus,node=2 | jq .node)" 2
}

@test "a layout that the user has given is not second-guessed" {
    start_sim --link xg+utw --reading utw-no-specific-echo
    refuses 4 "specific-echo=" rfid-read -d xg-utw,specific-echo=yes -n 4
    rfid-read -d xg-utw,specific-echo=no -n 4
}

@test "a write of 60 words waits for a station that is deaf meanwhile, and goes out once" {
    start_sim --link xg+utw --reading utw-deaf-while-busy
    rfid-write -d xg-utw,words=60 "$(pattern 120)"
    same "$(sim written xg-utw)" 120
}

@test "a diagnosis leaves a station that heeds our message size able to answer long reads" {
    start_sim --link xg+utw --reading utw-heeds-client-size
    rfid-diag -d xg-utw --tries 1
    rfid-read -d xg-utw -n 200
}
