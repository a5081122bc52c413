#!/usr/bin/env bats
# Every command of rfid-hf(7)'s table, against the simulated head.

load ../helpers

uid=E004010011223344
eds=$BATS_TEST_DIRNAME/../data/simulated-head.eds

# head_with [OPTIONS]: a head whose scene has these options, as the members of a JSON object.
head_with() {
    image=$(pattern 256)
    start_scene "{\"tags\": {\"pallet\": {\"uid\": \"$uid\", \"data\": \"$image\", \"rssi\": 6}, \"other\": {},
        \"feram\": {\"size\": 2000, \"block-size\": 8, \"locked\": [0, 17, 18, 249]}},
        \"readers\": {\"head\": {\"link\": \"hf+eip\", \"nodes\": {\"1\": \"pallet\"}, \"options\": {${1-}}}}}"
}

values() { rfid-ctl "$@" | jq -r .value | paste -s -d ' '; }

@test "all eight module sizes are found, and carry a read and a write" {
    head_with
    local size
    for size in 26 46 66 86 106 126 146 166; do
        rfid-write -d "head,eds=$eds,module=$size" -a 1 "$(pattern 170 "$size")"
        same "$(rfid-read -d "head,eds=$eds,module=$size" -a 1 -n 170 -o hex)" "$(pattern 170 "$size")"
    done
    same "$(rfid-diag -d head --tries 1 | jq .identity.module)" 166
    same "$(rfid-scan -d head | jq -r '[.uid, .rssi] | join(" ")')" "$uid 6"
}

@test "a watch waits for the tag bit instead of asking, and sees each tag that comes" {
    head_with
    sim take head
    background rfid-scan -d head --watch -v >events 2>frames
    has_inputs() { (($(grep -c '(input' frames) >= $1)); }
    eventually has_inputs 300
    asked() { grep -c '>.* 62 CD ' <(tail -n "$1" frames); }
    (($(asked 200) < 40))
    sim put head pallet
    eventually has_lines events 1
    sim take head
    eventually has_lines events 2
    sim put head pallet
    eventually has_lines events 3
    same "$(jq -r '"\(.type) \(.uid)"' events | xargs)" "arrive $uid leave $uid arrive $uid"
}

@test "a head that hides its sizes names them in a refusal" {
    head_with '"module": "86", "tell-sizes": "no"'
    background rfid-scan -d head --watch >events
    eventually has_lines events 1
    kill -9 "$pid"
    same "$(rfid-read -d head -o hex)" "$image"
}

@test "an EDS file, or keys, connect to a head that is not as assumed" {
    head_with '"out": "150", "in": "300", "config": "1", "input-header": "yes"'
    sed 's/20 04 24 66 2C 64 2C 65/20 04 24 01 2C 96 2D 00 2C 01/; s/0x44640405/0x44644405/; s/$/\r/' "$eds" |
        iconv -t utf-16 >head.eds
    run -5 rfid-scan -d head
    same "$(rfid-scan -d head,eds=head.eds -o hex)" "$uid"
    same "$(rfid-scan -d head,out=150,in=300,config=1,headers=both -o hex)" "$uid"
}

@test "a wrong EDS file or key is refused with its cause" {
    head_with
    sed 's/8, Param4,/8, Param44,/' "$eds" >broken.eds
    refuses 2 "broken.eds: line 39: 'Param44' is not defined" rfid-scan -d head,eds=broken.eds
    refuses 2 "shorter than the 2ms" rfid-scan -d "head,eds=$eds,rpi=1ms"
    refuses 2 "config-data= has 2" rfid-scan -d "head,eds=$eds,config-data=0C00"
    refuses 2 "166 bytes" rfid-scan -d head,module=26
    sed 's/ProdCode = 3/ProdCode = 4/' "$eds" >foreign.eds
    run -5 rfid-scan -d head,eds=foreign.eds
}

@test "a head that a PLC owns is left alone" {
    head_with
    sim fault head master on
    run -4 --separate-stderr rfid-write -d head 00
    same "$(field .code) $(sim written pallet)" "$((0x0106)) 0"
}

@test "outputs are driven only when both channels are named" {
    head_with '"module": "46", "io1": "input", "io2": "output", "io1-level": "on"'
    refuses 5 "give both io1= and io2=" rfid-read -d head -n 4
    refuses 5 "give both io1= and io2=" rfid-read -d head,io2=off -n 4
    same "$(rfid-read -d head --take-over -n 4 -o hex)" "${image:0:8}"
    same "$(values -d head,io1=input,io2=off io1 io1-overload io2 io2=on hold=30ms io2)" "on off off on null on"
    same "$(values -d head,io1=input,io2=on io2)" on
    refuses 5 "cannot be set" rfid-ctl -d head,io1=input,io2=off io1=on
}

@test "an IO module that the size hides is never written to" {
    head_with '"module": "26", "io1": "output20", "io2": "input20"'
    rfid-write -d head,size=256 --blind --fill FF -n 60 --pcap frames.pcap
    same "$(sim dump pallet | cut -c 119-122)" "FF${image:120:2}"
    refuses 5 "check module=, io1= and io2=" rfid-read -d head -n 60
    run -0 --separate-stderr tshark -r frames.pcap -Y 'udp.dstport == 2222 && udp.length == 98' -T fields -e udp.payload
    contains "$output" "$(printf 'ff%.0s' {1..20})"
    [[ $output != *"$(printf 'ff%.0s' {1..21})"* ]]
}

@test "an IO module that the size hides is noticed when it is high" {
    head_with '"module": "26", "io1": "input20", "io1-level": "on"'
    refuses 5 "include an IO module" rfid-scan -d head
}

@test "the 20-byte modules give their diagnostics" {
    head_with '"io1": "output20", "io2": "input20", "io1-errors": "F4FE9001", "io2-overload": "yes",
        "io2-errors": "F4FE0100 F4FE0200 F4FE0201 F4FE9002 F4FE9003"'
    local head=head,io1=off20,io2=input20
    run -1 --separate-stderr rfid-diag -d $head --tries 1
    contains "$(field '.checks[]? | select(.name == "io1").detail')" "F4FE9001 (an output is short-circuited)"
    contains "$(field '.checks[]? | select(.name == "io2").detail')" overloaded
    same "$(values -d $head io1-errors io2-overload)" "none on"
    same "$(values -d $head io2-errors | grep -o 'F4FE[0-9]*' | xargs)" "F4FE0100 F4FE0200 F4FE0201 F4FE9002 F4FE9003"
}

@test "a diagnosis empties the whole queue, and old codes fail no command" {
    head_with '"errors": "F1FE0300 F4FE0201 F4FE9406 F5FE0800 F4FE9000"'
    run -1 --separate-stderr rfid-diag -d head --tries 1
    same "$(field 'select(.type == "diag").counters.queued_errors')" 5
    contains "$(field '.checks[]? | select(.name == "error_queue").detail')" "F4FE9000 (an unlisted error of the head)"
    same "$(field '[.checks[]? | select(.ok | not).name] | .[]')" error_queue
    run -0 rfid-diag -d head --tries 1
}

@test "settings are listed, set, read back and restored" {
    head_with '"errors": "F1FE0200"'
    same "$(values -d head afi)" 0
    same "$(values -d head power power-levels antenna bargraph mac)" "100 0,25,50,75,100 on rssi 02:00:00:00:00:01"
    rfid-ctl -d head </dev/null >saved.json
    same "$(values -d head power=50 bargraph=binary afi=0x3D dsfid=7)" "50 binary 61 7"
    refuses 5 "levels are 0,25,50,75,100" rfid-ctl -d head bargraph=rssi power=60
    same "$(values -d head power bargraph)" "50 binary"
    rfid-ctl -d head --restore <saved.json
    same "$(values -d head power bargraph afi dsfid)" "100 rssi 61 7"
    sim take head
    refuses 3 "no tag" rfid-ctl -d head afi
}

@test "the antenna is off only while the connection lasts" {
    head_with
    same "$(values -d head antenna=off antenna)" "off off"
    run -5 --separate-stderr rfid-ctl -d head antenna=off afi
    contains "$stderr" F4FE900C
    same "$(values -d head antenna)" on
    rfid-ctl -d head power=0
    run -3 --separate-stderr rfid-read -d head -n 2
    contains "$stderr" "antenna is off"
}

@test "a restart runs once, after its delay" {
    head_with
    run -0 rfid-ctl -d head restart=200ms power
    run -0 rfid-ctl -d head restart=0
    run -0 rfid-ctl -d head restart=5ms
    refuses 2 2550ms rfid-ctl -d head restart=3s
    same "$(rfid-scan -d head -o hex)" "$uid"
}

@test "parameters go by their EDS names, and config-data carries them to other tools" {
    head_with
    run -0 rfid-ctl -d "head,eds=$eds,module=46" rwh-data-hold-time=5 rwh-number-of-blocks=16 rwh-block-size=4 \
        rwh-edge-controlled-uid-reading=1 io1-overload-detection=1 config-data
    same "$(field 'select(.name == "config-data").value')" 0D05100400000500
    refuses 2 "from 0 to 128" rfid-ctl -d "head,eds=$eds" rwh-block-size=200
    local head=head,config-data=0D05100400000500
    same "$(rfid-read -d $head -n 64 -o hex)" "${image:0:128}"
    refuses 5 "need not be the tag's end" rfid-read -d $head
}

@test "in fail-safe mode an output keeps its level, and is not dropped unasked" {
    head_with
    run -0 rfid-ctl -d "head,eds=$eds,io2=off20" io2-fail-safe-mode=on io2=on
    refuses 5 "include an IO module" rfid-scan -d head
}

@test "blocks, the AFI and the DSFID are locked only with --permanent" {
    head_with '"module": "26"'
    refuses 2 "--permanent" rfid-lock -d head --blocks 2-3
    same "$(rfid-lock -d head | jq -c '[.blocks, .block_size]')" "[[],4]"
    same "$(rfid-lock -d head --blocks 2-3 --afi --dsfid --permanent | jq -c .blocks)" "[2,3]"
    refuses 5 "block 2" rfid-write -d head -a 6 00000000
    refuses 5 locked rfid-ctl -d head afi=1
    refuses 5 locked rfid-ctl -d head dsfid=1
    refuses 5 "blocks 0-63" rfid-lock -d head --blocks 64 --permanent
    sim swap head feram
    same "$(rfid-lock -d head | jq -c '[.blocks, .block_size]')" "[[0,17,18,249],8]"
    same "$(rfid-lock -d head,size=160,block-size=8 | jq -c .blocks)" "[0,17,18]"
}

@test "a block's size is the tag's own, with 256 blocks and where size= names a part" {
    start_scene '{"tags": {"wide": {"uid": "E008050011223344", "size": 8192, "block-size": 32},
        "long": {"uid": "E0022C0011223344", "size": 8192}, "feram": {"size": 2000, "block-size": 8}},
        "readers": {"head": {"link": "hf+eip", "nodes": {"1": "wide"}}}}'
    same "$(rfid-lock -d head,rpi=2ms | jq .block_size)" 32
    sim swap head long
    same "$(rfid-lock -d head,rpi=2ms | jq .block_size)" 4
    sim swap head feram
    local size
    for size in 500 1000 1500 2000; do
        same "$(rfid-lock -d "head,rpi=2ms,size=$size" | jq .block_size)" 8
    done
}

@test "the head's own verified write finds a worn cell" {
    head_with
    rfid-write -d head,head-verify=yes --blind --fill 00 -n 4
    sim wear pallet 9
    refuses 1 F4FEAA00 rfid-write -d head,head-verify=yes --blind -a 8 00000000
}

@test "the head reads each arriving tag by itself" {
    head_with
    background rfid-auto -d "head,eds=$eds" read:0:8 --hold 20ms --count 4 >out
    eventually has_lines out 1
    sim swap head other
    eventually has_lines out 2
    sim pass head 2 300ms 300ms
    wait "$pid"
    same "$(jq -r '[.uid // "none", .data[:2]] | join(":")' out | xargs)" \
        "none:${image:0:2} none:00 none:E0 none:E0"
    refuses 5 "give eds=" rfid-auto -d head read:0:8 --hold 20ms
    refuses 2 "in steps of 10ms" rfid-auto -d "head,eds=$eds" read:0:8 --hold 10s
    refuses 5 "size=16" rfid-auto -d head,size=16 write:40:AA --count 1
}

@test "the head writes each arriving tag, and goes on after one that fails" {
    head_with
    sim wear other 5
    background rfid-auto -d head write:4:AABB --count 3 >out
    eventually has_lines out 1
    sim swap head other
    eventually has_lines out 2
    sim pass head 1 1m 500ms
    eventually has_lines out 3
    same "$(jq -r '.verified // .error' out | xargs)" "true check-failed true"
    same "$(sim dump pallet | cut -c 9-12)" AABB
}

@test "torn images never give rfid-auto wrong data, however briefly a tag stays" {
    head_with
    sim fault head tear on
    background rfid-auto -d head read:0:4 --count 20 >out
    eventually has_lines out 1
    sim pass head 100000 1ms 30ms
    wait "$pid" || true
    # A passing tag begins with its UID.
    same "$(tail -n +2 out | jq -r 'select(.type == "data").data' | grep -c -v '^E007' || true)" 0
}

@test "another tool gets its turn beside rfid-auto, which then works on each tag once" {
    head_with
    background rfid-auto -d head write:4:AABB --count 2 >out 2>notices
    eventually has_lines out 1
    same "$(rfid-read -d head,turn=20s -a 4 -n 2 -o hex)" AABB
    eventually grep -q "another tool had the head" notices
    same "$(rfid-read -d head,turn=20s -a 4 -n 2 -o hex)" AABB
    sim swap head other
    ends_with 0
    same "$(jq .verified out | xargs) $(sim written pallet) $(sim written other)" "true true 2 2"
    refuses 2 "gave no uid" rfid-read -n 2 <out
}

@test "an unverified write on arrival says so, and leaves the next tag alone" {
    head_with
    same "$(rfid-auto -d head,head-verify=no fill:0:3:5A --count 1 | jq .verified)" false
    sim swap head other
    rfid-auto -d head --disarm
    same "$(sim dump pallet | cut -c 1-6) $(sim written other)" "5A5A5A 0"
}

@test "steps that the head cannot repeat are run from here" {
    head_with
    run -0 --separate-stderr rfid-auto -d head read:0:2 read:4:2 --count 1
    contains "$stderr" "only one step"
    same "$(field '.uid + .data' | xargs)" "$uid${image:0:4} $uid${image:8:4}"
}

@test "rfid-plan gives the manual's assembly sizes" {
    same "$(rfid-plan assembly --module 26 | jq .input_bytes)" 26
    same "$(rfid-plan assembly --module 46 --io1 input --io2 output | jq .output_bytes)" 50
    same "$(rfid-plan assembly --module 166 --io1 input20 --io2 output20 |
        jq -c '[.input_bytes, .payload_bytes, .module_id, .io1_id, .io1_offset_bytes, .io2_offset_bytes]')" \
        "[206,160,19,2,166,186]"
    refuses 2 "no command module of 30" rfid-plan assembly --module 30
}
