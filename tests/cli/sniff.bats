#!/usr/bin/env bats
# rfid-sniff on captures and on live buses, against what truly happened in the simulator.
# shellcheck disable=SC2317  # in_parallel calls each check.

load ../helpers

links=(xg+rtu xg+tcp xg+eip xg+utw cbx+tcp cbx+serial cbx+modbus cbx+eip cbx+ondemand cbx+dp cbx+dnet hf+eip)
first=E004010011223344
second=E004010055667788

# without_frames FILE SEED: a copy on stdout that lacks about one frame in twelve.
without_frames() {
    # shellcheck disable=SC2046
    editcap "$1" - $(awk -v x="$2" 'BEGIN { while (n++ < 500) { x = (x * 75 + 74) % 65537; print at += 2 + x % 21 } }')
}

# The records of passing tags, which hold their UID in their first bytes, that name another tag or hold no tag's data.
wrongly_pinned() { jq -c 'select(.type == "data" and (.address != 0 or .data[:2] != "E0" or (.uid // .data[:16]) != .data[:16]))' "$@"; }

# in_parallel FUNCTION ARGUMENT...: runs it for each argument at once, and fails if any does.
in_parallel() {
    local each ids=() failed=0
    for each in "${@:2}"; do
        "$1" "$each" 3>&- &
        ids+=($!)
    done
    for each in "${ids[@]}"; do wait "$each" || failed=1; done
    return "$failed"
}

@test "our own captures show the write and the read on all twelve links, and on the cyclic ones" {
    start_sim
    check() {
        local uid name=${1%%,*}
        for keys in "${1#"$name"}" ${cyclic[$name]-}; do
            rfid-write -d "$name$keys" -a 8 "$(pattern 6 "${#keys}")" --pcap "$name-write" >"$name"
            rfid-read -d "$name$keys" -a 8 -n 6 --pcap "$name-read" >/dev/null
            uid=$(jq -r .uid "$name")
            for job in write:written read:data; do
                rfid-sniff "$name-${job%:*}" >"$name.records"
                contains "$(jq -r '"\(.seen | sub(":.*"; "")) \(.type) \(.uid) \(.address) \(.data)"' "$name.records")" \
                    "${name/-/+} ${job#*:} $uid 8 $(pattern 6 "${#keys}")"
                same "$(jq -c 'select(has("device") or (.type == "fault" and .fault != "refused"))' "$name.records")" ""
            done
        done
    }
    local -A cyclic=([xg-eip]=',io=cyclic,rpi=5ms' [cbx-eip]=',io=cyclic,rpi=5ms')
    in_parallel check "${links[@]/+/-}"
}

@test "under faults, and with frames missing, no data is invented or pinned on the wrong tag" {
    local scene='{"tags": {}, "readers": {}}' link
    for link in "${links[@]}"; do
        scene=$(jq --arg link "$link" --arg a "$(pattern 64 1)" --arg b "$(pattern 64 2)" --arg first $first --arg second $second '
            ($link | sub("\\+"; "-")) as $name
            | .tags[$name] = {uid: $first, data: $a} | .tags[$name + "-spare"] = {uid: $second, data: $b}
            | .readers[$name] = {link: $link, nodes: {"1": $name}}' <<<"$scene")
    done
    start_scene "$(jq --argjson seed "${SEED:-1}" '.seed = $seed' <<<"$scene")"
    check() {
        sim spare "$1" "$1-spare" >/dev/null
        sim fault "$1" swap 0.08 >/dev/null
        for fault in radio lose twice; do sim fault "$1" "$fault" 0.02 >/dev/null; done
        # RS-232 has no checksum, so the PLC too would get the damaged bytes.
        [[ $1 == cbx-serial ]] || sim fault "$1" damage 0.02 >/dev/null
        sim fault "$1" tear 0.05 >/dev/null
        for address in $(seq 0 4 "${LAST_ADDRESS:-20}"); do
            rfid-read -d "$1" -a "$address" -n 16 --timeout 300ms --pcap "$1.$address.part" >>"$1.ours" 2>/dev/null || true
        done
        mergecap -w "$1" "$1".*.part
        rfid-sniff "$1" >"$1.whole"
        for seed in 1 2 3; do without_frames "$1" "$seed" | rfid-sniff - 2>/dev/null; done >"$1.holed"
        same "$(jq -c --argjson truth "{\"$first\": \"$(pattern 64 1)\", \"$second\": \"$(pattern 64 2)\"}" '
            select(.type == "written" or ((.uid // empty) | in($truth) | not)), (select(.type == "data") | . as $read
                | select([if .uid then $truth[.uid] else $truth[] end | .[2 * $read.address:][:2 * $read.length]] | index($read.data) | not))' \
            "$1.whole" "$1.holed")" ""
        # A fault may leave a read in doubt, but most of what the tool itself has read must show.
        jq -n -r --arg name "$1" --slurpfile ours "$1.ours" --slurpfile seen "$1.whole" \
            '[$ours[].data // empty] | "\($name) \(length) \(. - [$seen[].data] | length)"' >>tally
    }
    in_parallel check "${links[@]/+/-}"
    cat tally
    awk '{ read += $2; unseen += $3 } $2 > 3 && $3 == $2 { blind = 1 } END { exit blind || NR != 12 || 5 * unseen > read }' tally
}

@test "frames that are missing from a capture are a gap, and never the reader's fault" {
    start_sim
    check() {
        rfid-read -d "$1" -n 200 --pcap "$1" >/dev/null
        local frames
        frames=$(capinfos -T -r -c "$1" | cut -f 2)
        for ((frame = frames > 12 ? frames - 12 : 1; frame < frames; frame++)); do
            editcap "$1" - "$frame" | rfid-sniff - 2>/dev/null
        done >"$1.records"
        same "$1 $(jq -c 'select(.type == "fault" and .fault != "gap" and .fault != "doubtful")' "$1.records")" "$1 "
    }
    in_parallel check "${links[@]/+/-}"
    grep -q '"gap"' xg-rtu.records && grep -q '"gap"' xg-tcp.records && grep -q '"gap"' cbx-dp.records
}

programs=(xg+tcp/poll xg+tcp/block xg+eip/poll xg+eip/cyclic cbx+tcp/wait cbx+tcp/continuous cbx+modbus/poll
    cbx+modbus/wait cbx+eip/wait cbx+eip/cyclic cbx+ondemand/poll hf+eip/poll hf+eip/events)

# record_plcs SECONDS COMMAND...: each program runs on a port from 7000 on, and its reader, READER, gets the commands.
record_plcs() {
    needs_network_namespace
    printf '%s\n' "${programs[@]}" | jq -R -n '{version: 1, readers: [inputs | split("/")] | to_entries | map({key: "r\(.key)",
        value: {link: .value[0], nodes: {"1": null}, options: {port: (7000 + .key)}, plc: {kind: "quick", program: .value[1]}}}) | from_entries}' >scene.json
    # shellcheck disable=SC2016
    in_network_namespace "$top/tests/record-loopback" whole rfid-sim --scene scene.json -- bash -ec '
        for n in {0..12}; do until rfid-sim --send "account r$n" | grep -q running; do sleep 0.05; done; done
        sleep 0.3
        for command; do for n in {0..12}; do rfid-sim --send "${command/READER/r$n}" >/dev/null; done; done
        sleep "$0"
        date -u +%FT%T.%NZ >ended' "$@"
    # A request that meets the simulator's exit truly gets no answer.
    editcap -B "$(cat ended)" whole line
}

@test "beside PLCs under faults, no data is invented or pinned on the wrong tag" {
    record_plcs 2 'fault READER '{radio,tear,reorder}' 0.05' 'fault READER '{twice,late,lose,drop,restart}' 0.004' 'pass READER 16 90ms 30ms'
    { rfid-sniff line && for seed in 1 2 3; do without_frames line $seed | rfid-sniff -; done; } >records 2>/dev/null
    (($(grep -c '"data"' records) >= 40))
    same "$(jq -c 'select(.address != null)' records | wrongly_pinned)" ""
}

@test "it follows the PLC's programs on every network link at once, also with frames missing or a late start" {
    record_plcs 3.5 'pass READER 3 600ms 400ms'
    rfid-sniff line >records
    same "$(wrongly_pinned records)" ""
    same "$(jq -c 'select(.fault and .fault != "tag-left")' records)" ""
    for each in "${!programs[@]}"; do
        # Each tag was seen, as an arrival with its UID or as data that holds it.
        same "${programs[each]} $(jq -n --arg seen "${programs[each]%/*}:127.0.0.1:$((7000 + each))," '
            [inputs | select(.seen | startswith($seen)) | .data[:16]? // .uid // empty] | unique | length' records)" "${programs[each]} 3"
    done
    same "$(jq -s '[.[] | select(.type == "data" and .uid and (.seen | test("700[13]")))] | length' records)" 6

    for each in 1 2 3; do without_frames line $each | rfid-sniff - 2>/dev/null; done >holed
    same "$(jq -c 'select(.address != null)' holed | wrongly_pinned)" ""
    # Where nothing later shows the loss, a missing answer looks like none.
    same "$(jq -r '.fault // empty' holed | grep -v -x -e tag-left -e doubtful -e no-answer | sort -u | xargs)" gap

    run -0 rfid-sniff --summary line
    contains "$(field 'select(.seen | test("7011")) | .use')" "config=102,config-data=1306000000000000,headers=out,in=101,out=100,rpi=20ms"
    same "$(field 'select(.seen | test("7000")) | "\(.master) \(.tags) \(.dwell_ms.count) \(.verdict[:8])"')" "127.0.0.1 3 3 No fault"

    tshark -r line -Y 'udp' -w late 2>/dev/null
    run -0 --separate-stderr rfid-sniff late
    same "$output" ""
    contains "$stderr" "Forward_Open is not in the capture"
}

@test "a class 1 stream from before the capture needs its family" {
    start_sim --link hf-eip
    rfid-write -d hf-eip -a 4 CAFE --pcap whole >/dev/null
    tshark -r whole -Y udp -w late 2>/dev/null
    run -0 --separate-stderr rfid-sniff late
    contains "$stderr" "-d hf+eip:ADDRESS"
    run -0 rfid-sniff -d hf+eip:127.0.0.1 late
    same "$(field 'select(.type == "written") | "\(.address) \(.data)"')" "4 CAFE"
}

@test "a tap follows the PLC on each bus, finds the speed, and the PLC notices nothing" {
    start_scene '{"readers": {
        "rtu": {"link": "xg+rtu", "nodes": {"1": null}, "plc": "off"}, "utw": {"link": "xg+utw", "nodes": {"1": null}, "plc": "off"},
        "dp": {"link": "cbx+dp", "nodes": {"1": null}, "plc": {"kind": "off", "program": "wait"}},
        "dnet": {"link": "cbx+dnet", "nodes": {"1": null}, "options": {"bitrate": "250000"}, "plc": {"kind": "quick", "program": "wait"}}}}'
    check() {
        bus=$(device_of "$1" | cut -d, -f1)
        rfid-sniff -d "$bus" >"$1" 2>"$1.notes" &
        local tap=$!
        [[ $1 == dnet ]] || sim plc "$1" quick >/dev/null
        for uid in $first $second; do
            sim tag "$1-$uid" XGHB221346 "$uid" >/dev/null
            sim load "$1-$uid" 0 "$uid" >/dev/null
            eventually eval "sim account $1 | grep -q running"
            [[ $1 == dnet ]] || eventually test -s "$1.notes"
            sim put "$1" "$1-$uid" >/dev/null
            eventually grep -q "\"data\":\"$uid" "$1"
            sim take "$1" >/dev/null
            eventually eval "tail -n 1 $1 | grep -q leave"
        done
        same "$1 $(sim account "$1" | jq -c .details) $(jq -c 'select(.fault and .fault != "tag-left")' "$1")" "$1 [] "
        for fault in radio lose damage cut stray twice burst tear; do sim fault "$1" "$fault" 0.02 >/dev/null; done
        sim pass "$1" 10 120ms 30ms >/dev/null
        sleep 1.5
        kill "$tap" && wait "$tap"
        same "$(wrongly_pinned "$1")" ""
    }
    in_parallel check rtu utw dp dnet
    contains "$(cat rtu.notes)" "19200 baud"
}

@test "a tap sends nothing on a line, and no frame to a CAN adapter" {
    for link in xg+rtu xg+utw cbx+dp cbx+dnet; do
        run -0 /usr/bin/python3 "$BATS_TEST_DIRNAME/tapped_line.py" "$link"
        same "$(field .record)" arrive
        same "$(field .sent)" "$([[ $link != cbx+dnet ]] || echo 'C L S4')"
    done
    run -0 /usr/bin/python3 "$BATS_TEST_DIRNAME/tapped_line.py" cbx+dnet --no-silent-mode
    same "$(field .sent)" "C L O S4"
    contains "$(field .stderr)" "will acknowledge frames"
}

@test "the device string of a summary works without the GSD file" {
    start_sim --link cbx-dp
    rfid-read -d cbx-dp,prm=000000 -n 2 --pcap line >/dev/null
    run -0 rfid-sniff --summary -d cbx-dp line
    [[ $(field .use) == *config=*ident=0x*prm=000000* ]]
    same "$(field '.assumptions[] | select(.key == "prm").result')" confirmed
    rfid-read -d "$(field .use)" -n 2
}

@test "the device string of a summary works without the EDS file" {
    start_sim --link hf-eip --reading hf-other-instances
    rfid-read -d hf-eip,config=1,out=150,in=300 -n 2 --pcap line >/dev/null
    run -0 rfid-sniff --summary line
    same "$(field '[.assumptions[] | select(.result == "contradicted").key] | sort | join(" ")')" "config in out"
    use=$(field .use)
    rfid-read -d "hf-eip,${use#*,}" -n 2
}

@test "a summary contradicts an assumption that the reader does not keep" {
    start_sim --link xg-tcp --reading uid-high-byte-first
    rfid-read -d xg-tcp -n 2 --pcap line >/dev/null
    contains "$(rfid-sniff --summary line -o text)" "Contradicted: An ISO 15693 UID"
}

@test "a stream's records do not wait for its end, and Ctrl-C brings the summary" {
    start_sim --link xg-tcp
    rfid-read -d xg-tcp -n 2 --pcap whole >/dev/null
    # Without the last status, the data waits in vain for its tag's name.
    editcap -r whole line 1-4
    mkfifo plain summed
    exec 8<>plain 9<>summed
    background rfid-sniff plain >records
    background env --default-signal=INT rfid-sniff --summary summed >summary
    cat line >&9
    cat line >&8
    eventually grep -q '"uid":null,"last_uid":"E0' records
    eventually eval '! read -r -t 0 -u 9'
    kill -INT "$pid"
    ends_with 0
    same "$(jq -c '[.type, .requests]' summary)" '["summary",2]'
}

@test "a cut capture gives what it holds, and what is no capture is refused" {
    start_sim --link xg-tcp
    rfid-read -d xg-tcp -n 2 --pcap pcapng >/dev/null
    editcap -F pcap -T rawip pcapng pcap
    for format in pcap pcapng; do
        run -0 --separate-stderr rfid-sniff <(head -c -9 $format)
        same "$(field .type | xargs)" "arrive data"
        contains "$stderr" "cut off"
    done
    refuses 2 "no pcap or pcapng capture" rfid-sniff "$top/README.md"
    refuses 2 "empty" rfid-sniff - </dev/null
    refuses 2 "cannot open" rfid-sniff missing
    refuses 2 "cannot be read" rfid-sniff .
    refuses 2 "give a capture" rfid-sniff
    refuses 2 "no bus to listen on" rfid-sniff -d xg-tcp
    refuses 2 "IP address" rfid-sniff -d xg+tcp:localhost pcap
    refuses 4 "cannot open" rfid-sniff -d xg+rtu:./missing
    same "$(rfid-sniff --complete '')" :files
}

@test "rfid-fields names what was written" {
    start_sim --link xg-tcp
    rfid-write -d xg-tcp -a 4 0102 --pcap line >/dev/null
    printf 'name,address,type,order\ncount,4,UINT,big\n' >layout.csv
    run -0 bash -o pipefail -c 'rfid-sniff line | rfid-fields -l layout.csv'
    same "$(field '"\(.seen) \(.values.count)"' | uniq | xargs)" "xg+tcp:127.0.0.1,node=1 0 xg+tcp:127.0.0.1,node=1 258"
}

@test "a refusal beside a PLC points to it" {
    start_sim --link xg-rtu --plc quick
    refuses 4 rfid-sniff rfid-read -d xg-rtu -n 2
}
