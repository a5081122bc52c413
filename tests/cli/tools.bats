#!/usr/bin/env bats
# What every tool shares: devices, records, input, signals.

load ../helpers

setup() {
    common_setup
    start_scene '{"tags": {"a": {"text": "ABCD"}, "b": {"text": "wxyz"}},
        "readers": {"one": {"link": "xg+tcp", "nodes": {"1": "a"}}, "two": {"link": "xg+tcp", "nodes": {"1": "b"}},
                    "dead": {"link": "xg+tcp", "faults": {"mute": "on"}}}}'
}

@test "records keep the devices' order, and one failure stops no other" {
    run -4 --separate-stderr rfid-read -d two -d dead -d one -n 2 --timeout 300ms --retries 0
    same "$(field '.alias + ":" + (.data // .error)' | xargs)" "two:7778 dead:link one:4142"
    same "${#stderr_lines[@]}" 1
    same "$(rfid-scan --all -j 1 --timeout 300ms --retries 0 2>/dev/null | jq -r .alias | xargs)" "one two dead"
}

@test "an error passes down a pipeline with its status" {
    run -4 --separate-stderr bash -c 'rfid-scan -d dead -d one --timeout 300ms --retries 0 | rfid-read -n 1 | rfid-write --check'
    same "$(field .type | xargs)" "error written"
    run -3 bash -c 'rfid-sim --send "take two"; rfid-read -d two | rfid-write -d one'
    same "$(sim written a)" 0
}

@test "a record's tool works only on its tag" {
    rfid-scan -d one >reader.json
    sim swap one b
    refuses 6 "the tag is" rfid-write 00 <reader.json
}

@test "with -d stdin is left to others" {
    # shellcheck disable=SC2016
    run -0 bash -c 'printf "one\ntwo\n" | while read -r name; do rfid-read -d "$name" -n 1 -o raw; rfid-ctl -d "$name" >/dev/null; done'
    same "$output" Aw
}

@test "the device file is found under XDG_CONFIG_HOME, saved by Windows too" {
    mkdir rfid
    printf '# readers\r\npress %s\r\n' "$(device_of one)" | iconv -t UTF-16 >rfid/devices
    unset RFID_DEVICES
    export XDG_CONFIG_HOME=$PWD
    same "$(rfid-read -d press,swap=yes -n 2 -o raw)" BA
    refuses 2 "did you mean 'press'" rfid-read -d pres
}

@test "hex and records give the same bytes however they were saved" {
    pattern 40 | sed 's/$/000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000/' >plain
    rfid-write -d two <plain
    xxd -r -p plain bytes
    xxd bytes >form.xxd
    hexdump -C bytes >form.hexdump
    rfid-read -d two -n 88 -o text >form.ours
    rfid-read -d two -n 88 | jq . >form.indented
    rfid-read -d two -n 88 | jq -s . >form.array
    for form in form.*; do
        sed 's/$/\r/' "$form" | iconv -t UTF-16 >"utf16.$form"
        { printf '\xEF\xBB\xBF' && cat "$form"; } >"bom.$form"
    done
    for form in *form.*; do
        same "$form $(rfid-write -d two --check <"$form" | jq .length)" "$form 88"
        rfid-write -d two --check --file "$form"
    done
    rfid-write -d two --check --raw --file bytes
}

@test "doubtful input exits 2 with its line, and writes nothing" {
    good='{"type":"data","uid":"E004010011223344","address":0,"data":"FFFF"}'
    refuses 2 "empty" rfid-write -d one </dev/null
    refuses 2 "line 3" rfid-write -d one <<<$'# note\nFF\nDE A BEE'
    refuses 2 "line 2: the record is cut off" rfid-write -d one <<<"$good"$'\n'"${good:0:40}"
    refuses 2 "length says 3" rfid-write -d one <<<"${good/\"data\":/\"length\":3,\"data\":}"
    refuses 2 "address" rfid-write -d one <<<'{"data":"FF"}'
    refuses 2 "more than one tag" rfid-write -d one <<<"$good${good/1122/9999}"
    refuses 2 "say where it goes" rfid-write -d one < <(rfid-read -d two -a 8 -n 4 -o text)
    { rfid-read -d one -n 2 | jq -c '.data = "FFFF"' && echo '{"type":"data"'; } >cut.json
    refuses 2 "cut off" rfid-write <cut.json
    same "$(sim written a)" 0
}

@test "a backup that is cut, or another program's listing or dump, is refused by its cause" {
    refuses 2 "heading says 256 bytes, but 32 follow" rfid-write -d one < <(rfid-read -d two -o text | head -n 3)
    refuses 2 "row numbers" rfid-write -d one <<<$'00: E1 40 0E 01\n01: 03 0D D1 01'
    refuses 2 "Flipper" rfid-write -d one <<<$'Filetype: Flipper NFC device\nVersion: 4\nData Content: 01 02'
    refuses 2 "Proxmark3" rfid-write -d one <<<'{"Created": "proxmark3", "FileType": "15693 v4", "blocks": {"0": "01020304"}}'
    { xxd -r -p <<<44332211000104E000000000041C01 && head -c 2220 /dev/zero; } >tag.bin
    refuses 2 "Proxmark3" rfid-write -d one --raw --file tag.bin
    refuses 2 "add --raw" rfid-write -d one --file tag.bin
    same "$(sim written a)" 0
}

@test "xxd's row may end in a space, and a backup through a terminal is exact" {
    printf 'LOT 42, GEARBOX ' | xxd | rfid-write -d one
    rfid-write -d one -a 16 0A0D0A09
    script -qec "rfid-read -d one -o raw" /dev/null </dev/null >raw
    same "$(xxd -p -u raw | tr -d '\n')" "$(sim dump a)"
    TERM=xterm script -qec "rfid-read -d one" typescript </dev/null >recorded
    grep -q $'\e' recorded
    rfid-write -d one --check <recorded
    rfid-write -d one --check <typescript
}

@test "a text is padded and bounded, and its encoding is told or chosen" {
    rfid-write -d one --text GEARBOX
    rfid-write -d one --text AXLE -n 6
    rfid-write -d one -a 7 --text A -n 3 --pad 20
    run -0 --separate-stderr rfid-write -d one -a 10 --text Ä --encoding latin1
    same "$stderr$(rfid-read -d one -n 11 -o hex)" 41584C45000058412020C4
    run -0 --separate-stderr rfid-write -d one --text GEHÄUSE --dry-run
    contains "$stderr" "7 characters take 8 bytes in UTF-8"
    refuses 2 "does not fit -n 7" rfid-write -d one --text GEHÄUSE -n 7
    refuses 2 "from '€'" rfid-write -d one --text 5€ --encoding latin1
    refuses 2 "no encoding" rfid-write -d one --text A --encoding klingon
}

@test "a closed stdin is empty, and a closed stdout is a failure" {
    run -2 sh -c 'rfid-write -d one <&-'
    run -4 sh -c 'rfid-read -d one -n 8 -o raw >&-'
    contains "$output" "cannot write the output"
}

@test "usage errors name their cause" {
    refuses 2 "did you mean '--dry-run'" rfid-write -d one --dryrun 00
    refuses 2 "lacks its value" rfid-read -d one -n
    refuses 2 "given twice" rfid-read -d one -n 1 -n 2
    refuses 2 "takes no value" rfid-write -d one --blind=no 00
    refuses 2 "do not go together" rfid-write -d one --text a --fill 00
    refuses 2 "not a byte" rfid-write -d one --fill 0
    refuses 2 "not a time" rfid-read -d one --wait soon
    refuses 2 "no reader is given" rfid-read </dev/null
    refuses 2 "is a range" rfid-read <<<'{"device": "xg+tcp:127.0.0.1:1,node=1-2"}'
}

@test "endless input is refused under a memory cap" {
    capped() { (ulimit -v 400000 && "$@"); }
    refuses 2 "1 MiB" capped rfid-write -d one < <(yes AA)
    refuses 2 "1 MiB" capped rfid-write -d one --raw </dev/zero
    refuses 2 "NUL" capped rfid-write -d one </dev/zero
    refuses 2 "1 MiB" capped rfid-read < <(tr '\0' '[' </dev/zero)
    refuses 2 "expected a JSON record" capped rfid-read < <(yes '[')
    refuses 2 "nested" capped rfid-read < <(yes '{"a":')
    RFID_DEVICES=/dev/zero refuses 2 "1 MiB" capped rfid-read --all
}

@test "a device string opens nothing but a reader" {
    echo precious >file
    refuses 4 "not a serial port" rfid-write 00 <<<'{"device":"xg+rtu:./file"}'
    refuses 4 "not a serial port" rfid-write 00 <<<'{"device":"xg+rtu:/dev/null"}'
    same "$(cat file)" precious
}

@test "a lock folder that another user could reach is not used" {
    start_sim --link xg-rtu
    mkdir -m 777 planted && ln -s planted rfid-utils
    rfid-read -d xg-rtu -n 1
    same "$(ls planted)" ""
}

@test "a tag's bytes stay text in the text view" {
    sim load a 0 1B5B324A0AFF
    same "$(rfid-read -d one -n 6 -o text | tail -n 1)" \
        "00000000  1B 5B 32 4A 0A FF                                 |.[2J..|"
}

@test "a closed pipe ends a watch while no tag comes, and a full disk is a failure" {
    run -0 bash -o pipefail -c 'rfid-scan -d one --watch | head -n 1'
    run -4 bash -c 'rfid-read -d one >/dev/full'
    contains "$output" "No space left"
    run -4 bash -c 'rfid-scan -d one --watch >/dev/full'
}

@test "a write that a closed pipe has called off never exits 0" {
    rfid-read -d one -n 2 | jq -c '.data = "ABCD"' >record
    for _ in {1..20}; do
        rfid-write -d one 0000
        bash -o pipefail -c 'rfid-write <record | true' || continue
        rfid-write -d one --check ABCD
    done
}

@test "a watch gives up on a lone reader that never answers, but waits for one among others" {
    refuses 4 "no answer" rfid-scan -d dead --watch --timeout 100ms --retries 0
    background rfid-scan -d one -d dead --watch --timeout 500ms --retries 0 >events 2>errors
    eventually has_lines events 2
    sim put dead b
    sim fault dead none
    eventually has_lines events 3
    same "$(jq -r 'select(.alias == "dead").type' events | xargs)" "error gap arrive"
}

@test "a signal ends a watch normally, and a write with an account of its bytes" {
    background rfid-scan -d one --watch >events
    eventually has_lines events 1
    kill -TERM "$pid"
    wait "$pid"

    start_scene '{"paced": true, "tags": {"big": {"size": 32768}}, "readers": {"r": {"link": "xg+tcp", "nodes": {"1": "big"}}}}'
    background rfid-write -d r --fill 55 -n 4000 >out 2>errors
    # shellcheck disable=SC2016
    eventually bash -c '(($(rfid-sim --send "written big") > 0))'
    kill -TERM "$pid"
    status=0 && wait "$pid" || status=$?
    same "$status $(jq '.written[0].length' out)" "143 $(sim written big)"
}

@test "a signal ends an attempt to connect" {
    # Nothing accepts, so once the queue is full a further client gets no answer at all.
    background python3 -c 'import socket, signal
server = socket.create_server(("127.0.0.1", 0), backlog=0)
first = socket.create_connection(server.getsockname())
print(server.getsockname()[1], flush=True)
signal.pause()' >port
    eventually has_lines port 1
    background rfid-read -d "xg+tcp:127.0.0.1:$(<port)" --timeout 20s --retries 0 >out 2>errors
    is_connecting() { ss -H -t -n state syn-sent "dport = $(<port)" | grep -q .; }
    eventually is_connecting
    kill -TERM "$pid"
    ends_with 143
    same "$(grep -c "timed out" errors)" 0
}

@test "a slow consumer loses no event" {
    mkfifo pipe
    background bash -c 'exec rfid-scan -d one --watch --interval 1ms >pipe'
    exec 7<pipe
    read -r first <&7
    sim pass one 400 4ms 1ms
    all_passed() { [[ $(rfid-ctl -d one tag-counter | jq .value) == 401 ]]; }
    eventually all_passed
    sim swap one a
    # Every tag is either reported or counted as missed.
    same "$(jq -n 'label $done | foreach inputs as $e (0; . + ($e.missed // 0) + (if $e.type == "arrive" then 1 else 0 end);
        if . == 401 then (true, break $done) else empty end)' <&7)" true
    contains "$first" arrive
}

@test "hundreds of readers work at once, above descriptor 1024 and under a low limit" {
    start_scene "$(jq -n '{readers: [range(300) | {"r\(.)": {link: "xg+tcp"}}] | add}')"
    same "$(ulimit -n 40 && rfid-scan --all -j 300 | grep -c '"reader"')" 300
    start_sim --link xg-rtu
    # shellcheck disable=SC2016
    run -0 bash -c 'ulimit -n 2000; for ((i = 0; i < 1100; i++)); do exec {spare}</dev/null; done
                    exec 3<&0 4<&0 5<&0 6<&0 7<&0 8<&0 9<&0; rfid-read -d xg-rtu -n 1'
}

@test "the plan's sums are the manuals' examples" {
    same "$(rfid-plan time --tag XGHB211345 --words -n 40 | jq -c '[.read_ms, .write_ms]')" "[45,183]"
    # 8 + 85 characters of 11 bits, and two silences of 3.5.
    same "$(rfid-plan time --tag 'xgh b211345' -n 80 --baud 19200 | jq '.link_read_ms | round')" 57
    run -0 rfid-plan power --units 8 --unit-current 0.366 --cable thin --length 20 --middle
    same "$(field '[.current_a, .far_end_v] | join(" ")')" "3.061 20.45"
    same "$(rfid-plan power --units 8 --unit-current 0.366 --cable thin --length 20 | jq .drop_v)" 7.1
    run -1 --separate-stderr rfid-plan power --units 16 --unit-current 0.366 --cable thin --length 21
    same "$(field '.limits | select(.) | length')" 3
    same "$(rfid-plan tags | jq -s -c '[length, (map(.size_bytes) | min, max)]')" "[13,112,32768]"
}
