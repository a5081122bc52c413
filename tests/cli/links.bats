#!/usr/bin/env bats
# The same promises on every link. LINK names a line of the file `links`; with DEVICE it runs on a real reader
# instead, which it writes to only within SCRATCH (ADDRESS:LENGTH).

load ../helpers

setup() {
    common_setup
    if [[ -n ${DEVICE-} ]]; then
        dev=$DEVICE
        at=${SCRATCH%:*}
        uid=$(rfid-read -d "$dev" -n 1 -o json | jq -r .uid)
        return
    fi
    local link keys options
    read -r _ link keys options < <(grep "^${LINK:-xg-rtu} " "$BATS_TEST_DIRNAME/links")
    uid=E004010011223344
    at=0
    image=$(pattern 256)
    start_scene "$(jq -n --arg link "$link" --arg options "$options" --arg uid "$uid" --arg image "$image" '{
        tags: {pallet: {uid: $uid, data: $image}, other: {uid: "E004010055667788"},
               small: {model: "XGHB320345"}, odd: {size: 316}, large: {model: "XGHB440245"}},
        readers: {reader: {link: $link, nodes: {"1": "pallet"},
                           options: ($options | [scan("(\\S+?)=(\\S+)") | {(.[0]): .[1]}] | add // {})}}}')"
    dev=reader,node=1
    [[ $keys == - ]] || dev+=,$keys
}

teardown() {
    common_teardown
    [[ ! -f scratch.json ]] || rfid-write -d "$dev" --uid "$uid" <scratch.json
}

needs_simulator() { [[ -z ${DEVICE-} ]] || skip "needs the simulator"; }

needs_scratch() {
    [[ -n ${DEVICE-} ]] || return 0
    [[ -n $SCRATCH ]] || skip "needs a scratch range"
    rfid-read -d "$dev" -a "$at" -n "${SCRATCH#*:}" >saving.json && mv saving.json scratch.json
}

@test "a scan names the reader and its tag, with a device that -d takes" {
    run -0 rfid-scan -d "$dev"
    same "$(field '[.type, .uid, (.node | type), has("model")] | join(" ")')" "reader $uid number true"
    same "$(rfid-scan -d "$(field .device)" -o hex)" "$uid"
}

@test "any range reads as that part of the whole tag" {
    run -0 rfid-read -d "$dev"
    local whole
    whole=$(field .data)
    same "$whole" "${image:-$whole}"
    same "$(field '[.type, .uid, .address, .length] | join(" ")')" "data $uid 0 $((${#whole} / 2))"
    same "$(rfid-read -d "$dev" -a 3 -n 5 -o hex)" "${whole:6:10}"
    same "$(rfid-read -d "$dev" --words -a 2 -n 3 -o hex)" "${whole:8:12}"
    same "$(rfid-read -d "$dev" -a 21 -o hex)" "${whole:42}"
    refuses 5 "past its end" rfid-read -d "$dev" -a $((${#whole} / 2 - 1)) -n 2
}

@test "a write is verified, keeps its neighbours, and changes nothing the second time" {
    needs_scratch
    run -0 rfid-write -d "$dev" -a "$at" --fill 11 -n 8
    run -0 rfid-write -d "$dev" -a $((at + 1)) "AA 11 CC DD"
    same "$(field '[.type, .uid, .address, .length, .changed, .verified] | join(" ")')" \
        "written $uid $((at + 1)) 4 3 true"
    same "$(rfid-read -d "$dev" -a "$at" -n 8 -o hex)" 11AA11CCDD111111
    run -0 rfid-write -d "$dev" -a $((at + 1)) AA11CCDD
    same "$(field .changed)" 0
}

@test "--dry-run and --check write nothing, and --blind claims nothing" {
    needs_scratch
    run -0 rfid-write -d "$dev" -a "$at" 01020304
    run -0 rfid-write -d "$dev" -a "$at" --dry-run 01FF03FF
    same "$(field '[.changed, .verified] | join(" ")')" "2 false"
    refuses 1 "2 bytes differ" rfid-write -d "$dev" -a "$at" --check 01FF03FF
    run -0 rfid-write -d "$dev" -a "$at" --check 01020304
    run -0 rfid-write -d "$dev" -a $((at + 1)) --blind EE
    same "$(field .verified)" false
    same "$(rfid-read -d "$dev" -a "$at" -n 4 -o hex)" 01EE0304
}

@test "another tag than --uid names is left alone" {
    refuses 6 "the tag is $uid" rfid-read -d "$dev" -n 4 --uid E0FFFFFFFFFFFFFF
    refuses 6 "the tag is $uid" rfid-write -d "$dev" --dry-run --uid E0FFFFFFFFFFFFFF 00
}

@test "a diagnosis finds no fault" {
    run -0 rfid-diag -d "$dev" --tries 3 --expect-uid "$uid"
    same "$(field '[.type, .ok, (.identity | type), ([.counters[] | type] | unique[]), (.checks | all(.ok))] | join(" ")')" \
        "diag true object number true"
}

@test "tools in a pipeline take turns on the link" {
    run -0 bash -o pipefail -c "rfid-scan -d $dev | rfid-read -n 4 | rfid-write --check"
    same "$(field .uid)" "$uid"
    local pids=() i
    for i in 1 2 3; do
        background rfid-read -d "$dev" -n 24 -o hex >"out$i"
        pids+=("$pid")
    done
    for i in "${pids[@]}"; do wait "$i"; done
    same "$(cat out1 out2 out3 | uniq -c | awk '{ print $1, length($2) }')" "3 48"
}

@test "-v shows frames, and tshark opens the capture" {
    run -0 --separate-stderr rfid-read -d "$dev" -n 4 -v --pcap frames.pcap
    [[ $stderr == *" ms "*" > "*" < "* ]]
    run -0 --separate-stderr tshark -r frames.pcap -T fields -e frame.number -e _ws.malformed
    ((${#lines[@]} >= 4))
    [[ $output != *alformed* ]]
}

@test "a backup restores the tag, and only what differs is written" {
    needs_simulator
    rfid-read -d "$dev" >backup.json
    sim load pallet 7 00
    sim load pallet 200 0000
    run -0 rfid-write -d "$dev" <backup.json
    same "$(field '[.length, .changed, .verified] | join(" ")')" "256 3 true"
    same "$(sim dump pallet)" "$image"
    (($(sim written pallet) <= 12))
}

@test "the end of a tag is found, in the catalogue or not" {
    needs_simulator
    sim swap reader small
    same "$(rfid-read -d "$dev" | jq .length)" 112
    sim swap reader odd
    run -0 rfid-write -d "$dev" -a 310 --fill 5A
    same "$(field .length)" 6
    same "$(rfid-read -d "$dev" -a 308 -o hex)" 00005A5A5A5A5A5A
    same "$(rfid-read -d "$dev,size=10" | jq .length)" 10
}

@test "a write of many parts arrives whole" {
    needs_simulator
    sim swap reader large
    pattern 523 7 >long.hex
    run -0 rfid-write -d "$dev" -a 1001 --file long.hex
    same "$(sim dump large | cut -c 2001-3050)" "00$(cat long.hex)00"
}

@test "a write that cannot fit, and bad input, change nothing" {
    needs_simulator
    refuses 5 "past its end" rfid-write -d "$dev" -a 250 --fill 00 -n 7
    refuses 5 "past its end" rfid-write -d "$dev" --blind --fill 00 -n 300
    refuses 5 "past the end" rfid-write -d "$dev" -a $((0x8018 * 2)) 1F05
    refuses 2 "odd number" rfid-write -d "$dev" "DE A BEE"
    same "$(sim written pallet)" 0
}

@test "a worn cell fails the verification" {
    needs_simulator
    sim wear pallet 9
    refuses 1 "byte 9" rfid-write -d "$dev" -a 8 00000000
}

@test "with no tag a scan succeeds, a read fails, and --wait waits" {
    needs_simulator
    sim take reader
    run -0 rfid-scan -d "$dev"
    same "$(field .uid)" null
    refuses 3 "no tag" rfid-read -d "$dev" -n 4
    refuses 3 "no tag" rfid-scan -d "$dev" --wait 50ms
    background rfid-read -d "$dev" -n 4 --wait 30s -v >out 2>frames
    eventually has_lines frames 4
    sim put reader other
    wait "$pid"
    same "$(jq -r .uid out)" E004010055667788
}

@test "a watch feeds a write on the same link, and ends after --count" {
    needs_simulator
    background bash -o pipefail -c \
        "rfid-scan -d $dev --watch --count 2 | tee events | rfid-write -a 8 --text LOT42" >out
    eventually has_lines out 1
    sim swap reader other
    wait "$pid"
    same "$(jq -r '.type + " " + .uid[8:]' events | xargs)" "arrive 11223344 leave 11223344 arrive 55667788"
    same "$(sim dump pallet | cut -c 17-26) $(sim dump other | cut -c 17-26)" "4C4F543432 4C4F543432"
}

@test "a watch outlives a restart and a dead link, and reports the gap once" {
    needs_simulator
    background rfid-scan -d "$dev" --watch --timeout 500ms --retries 1 >events 2>errors
    eventually has_lines events 1
    sim fault reader mute on
    sim restart reader
    eventually grep -q '"error"' events
    sim swap reader other
    sim fault reader none
    eventually grep -q E004010055667788 events
    same "$(grep -c '"type":"error"' events)" 1
}

@test "a killed tool leaves nothing in the way" {
    needs_simulator
    background rfid-scan -d "$dev" --watch >events
    eventually has_lines events 1
    kill -9 "$pid"
    same "$(rfid-read -d "$dev" -n 8 -o hex)" "${image:0:16}"
}

@test "a silent reader is a link failure, and a dead line to a diagnosis" {
    needs_simulator
    sim fault reader mute on
    refuses 4 reader rfid-read -d "$dev" -n 4 --timeout 100ms --retries 1
    run -4 --separate-stderr rfid-diag -d "$dev" --timeout 100ms --retries 1
    same "$(field 'select(.type == "diag").ok')" false
}
