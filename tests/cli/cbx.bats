#!/usr/bin/env bats
# rfid-cbx, offline and against the simulated gateway.

load ../helpers

id=000AAA070101010101175808E00401000E20DDAF
no_tag=0007FFFF00010101001322010700

start_gateway() {
    start_scene '{"tags": {"a": {"uid": "E004010000000001", "text": "first"}, "b": {"uid": "E004010000000002"},
                           "c": {"uid": "E004010000000003"}},
                  "readers": {"gw": {"link": "'"${1:-cbx+tcp}"'", "nodes": {"1": "a", "3": ["b", "c"], "4": null}}}}'
}

encodes() { same "$(rfid-cbx encode "${@:2}" -o hex)" "${1// /}"; }

@test "encode gives the manual's bytes and each published layout" {
    encodes "0006 AA05 0003 03E8 0020 0004" read --node 3 -a 0x20 -n 4
    encodes "FF01 0006 AA05 0001 0032 0001 0006" read --timeout 50ms -a 1 -n 6 --prefix
    encodes "0006 AA07 0001 03E8 0000 0000" read-id
    encodes "0008 AA06 0001 03E8 0008 0003 0102 0300" write -a 8 01 02 03
    encodes "0007 AA04 0001 03E8 0000 0000 5A00" fill -n 0 5A
    encodes "0006 AA0D 0002 0003 0004 0006" continuous-read --node 2 --hold 3s -a 4 -n 6
    encodes "0006 AA13 0020 0000 0000 0000" get-node-status
    encodes "0008 AA97 0001 03E8 0000 0000 0000 0500" inventory --limit 5
    encodes "0006 AA1E 0020 0000 0000 0000" get-serial-baud
    encodes "0006 AA24 0020 007F 0000 0000" set-notification-mask 007F
    encodes "0007 AA21 0020 4C49 4E45 2031 3200" set-name 4C494E45203132
    encodes "0007 AA51 0001 0000 0001 0002 BEEF" 0x51 -a 1 -n 2 BEEF
}

@test "encode refuses what would make a wrong packet" {
    refuses 2 "did you mean 'read-id'" rfid-cbx encode readid
    refuses 2 "needs a length" rfid-cbx encode read
    refuses 2 "needs its data" rfid-cbx encode write -n 4 0102
    refuses 2 "takes no data" rfid-cbx encode read-id 00
    refuses 2 "-n 0 is the whole tag" rfid-cbx encode fill 00
    refuses 2 "--node" rfid-cbx encode read-id --node 17
    refuses 2 "65.534s" rfid-cbx encode read-id --timeout 2m
}

@test "decode shows each field in words, and takes its own records back" {
    same "$(rfid-cbx decode -o text "$no_tag")" "node 1 error 07h (no tag), instance 0, at 01-01 00:19:34"
    run -0 rfid-cbx decode <<<"FF01 $id $no_tag"
    same "$(field '[.kind, .name, .opcode, .node, .instance, .data, .code] | join(",")')" \
        $'response,read-id,7,1,1,E00401000E20DDAF,\nerror,no tag,255,1,0,07,7'
    same "$(jq . <<<"$output" | rfid-cbx decode)" "$output"
    same "$(rfid-cbx encode write -a 8 0102 | rfid-cbx decode --commands | jq -c '[.name, .address, .data]')" \
        '["write",8,"0102"]'
}

@test "decode reads a capture however it was dumped" {
    xxd -r -p <<<"$id FF01 $no_tag $id $id" >capture
    local dump
    for dump in xxd "xxd -p" "hexdump -C"; do
        same "$($dump capture | rfid-cbx decode -o hex | xargs)" "$id $no_tag $id $id"
    done
}

@test "decode names the line and offset of a bad packet, after the good ones" {
    refuses 2 "line 2: offset 18" rfid-cbx decode <<<"$id"$'\n'"${id:0:36}"$'\n'"$id"
    same "$(field .type | xargs)" "cbx error"
    refuses 2 "line 1: offset 11" rfid-cbx decode <<<"0009${id:4}"
    refuses 2 "line 1: offset 14" rfid-cbx decode <<<"$no_tag 0000 1234"
    refuses 2 "line 1: offset 6" rfid-cbx decode <<<"${id:0:12}"
    refuses 2 "try --commands" rfid-cbx decode <<<"0006 AA05 0003 03E8 0020 0004"
    refuses 2 "no packet" rfid-cbx decode </dev/null
}

@test "decode streams more than its memory could hold" {
    run -0 bash -c "yes $id | head -n 400000 | (ulimit -d 8000; rfid-cbx decode) | wc -l"
    same "$output" 400000
}

@test "send carries out commands by name and from stdin, on each link" {
    local link
    for link in cbx+tcp cbx+serial cbx+modbus cbx+eip cbx+ondemand cbx+dp cbx+dnet; do
        start_gateway "$link"
        same "$(rfid-cbx send -d gw read -n 5 | jq -r .data)" 6669727374
        same "$(rfid-cbx send -d gw get-notification-mask | jq -r '"\(.node) \(.data)"')" "32 01FF"
        run -0 rfid-cbx send -d gw < <(rfid-cbx encode fill -a 1 -n 3 2A && rfid-cbx encode write 41)
        same "$(field .name | xargs)" "fill write"
        same "$(sim dump a | cut -c 1-10)" 412A2A2A74
        run -0 rfid-cbx send -d gw tag-search
    done
}

@test "many tags in one field give a record each" {
    local link
    for link in cbx+tcp cbx+modbus; do
        start_gateway "$link"
        run -0 rfid-cbx send -d gw,node=3 inventory
        same "$(field '.name + ":" + .data' | xargs)" "inventory:E004010000000002 inventory:E004010000000003 end-of-tags:0200"
        run -0 rfid-cbx send -d gw,node=3 write-all -a 2 BEEF
        same "$(rfid-cbx send -d gw,node=3 read-all -a 2 -n 2 | jq -r .data | xargs)" "BEEF BEEF 0200"
        same "$(rfid-cbx send -d gw,node=3 read-id-and-data-all -a 2 -n 1 --limit 1 | jq -r .data | xargs)" \
            "E004010000000002BE 0100"
        same "$(rfid-cbx send -d gw,node=3 count-tags | jq -r .data)" 0200
    done
}

@test "an error response is a record and a failure, and bad input sends nothing" {
    start_gateway
    refuses 3 "07h (no tag)" rfid-cbx send -d gw,node=4 read-id --tag-timeout 10ms
    same "$(field .code | xargs)" "7 7"
    refuses 5 "unknown opcode" rfid-cbx send -d gw 0x51 BEEF
    refuses 4 "node inactive" rfid-cbx send -d gw,node=9 read-id
    refuses 2 "line 2" rfid-cbx send -d gw < <(rfid-cbx encode write 41 -o hex && echo 0007 AA06 0001)
    same "$(sim written a)" 0
    start_sim --link xg+tcp
    refuses 5 "speaks CBx" rfid-cbx send -d xg-tcp read-id
}

@test "lock-blocks needs --permanent however it comes, and a guessed layout is owned up to" {
    start_gateway
    refuses 2 --permanent rfid-cbx send -d gw lock-blocks -a 1 -n 1
    refuses 2 --permanent rfid-cbx send -d gw 0x02
    refuses 2 --permanent rfid-cbx send -d gw < <(rfid-cbx encode write 41 && rfid-cbx encode lock-blocks 2>/dev/null)
    refuses 2 --permanent rfid-cbx send -d gw <<<"FF01 0006 AA02 0001 03E8 0001 0001"
    same "$(sim written a)" 0
    refuses 5 "unknown opcode" rfid-cbx send -d gw --permanent <<<"0006 AA02 0001 03E8 0001 0001"
    run -0 --separate-stderr rfid-cbx send -d gw set-name 4C31
    contains "$stderr" "set-name is assumed"
    run --separate-stderr rfid-cbx send -d gw <<<"0007 AA21 0020 0000 0000 0002 4142"
    contains "$stderr" "value in word 7"
    rfid-cbx send -d gw set-name 4C31
    same "$(rfid-ctl -d gw name | jq -r .value)" L1
    run -0 --separate-stderr rfid-cbx encode set-controller-name 4C31
    contains "$stderr" assumed
    refuses 2 "in place of a timeout" rfid-cbx encode set-name -a 2 4C31
}

@test "a node that was only encode's default follows the device" {
    start_gateway
    rfid-cbx encode write 5A5A | rfid-cbx send -d gw,node=3
    rfid-cbx encode write -a 2 5B | rfid-cbx decode --commands | rfid-cbx send -d gw,node=3
    same "$(sim dump b | cut -c 1-6) $(sim written a)" "5A5A5B 0"
    refuses 2 "names node 1, but the device node 3" rfid-cbx send -d gw,node=3 < <(rfid-cbx encode write 5C -o hex)
    same "$(sim written a)" 0
    same "$(rfid-cbx encode read-id --node 1 | rfid-cbx send -d gw,node=3 | jq .node)" 1
    same "$(rfid-cbx encode read-id --node 3 -o hex | rfid-cbx send -d gw | jq .node)" 3
    same "$(rfid-cbx encode get-name | rfid-cbx send -d gw,node=3 | jq .node)" 32
}

@test "a command for all tags that reaches none is status 3" {
    start_gateway
    local command
    for command in "write-all 5A" "read-all -n 2" "read-id-and-data-all -n 2" inventory count-tags; do
        # shellcheck disable=SC2086
        refuses 3 "reached 0 tag(s)" rfid-cbx send -d gw,node=4 $command --tag-timeout 10ms
        same "$(field 'select(.type == "cbx").data')" 0007
    done
}

@test "send never repeats a command whose answer was lost" {
    start_gateway
    run -0 rfid-scan -d gw,node=1
    sim fault gw lose once
    refuses 4 "no answer" rfid-cbx send -d gw write 41 --tag-timeout 10ms
    same "$(sim written a)" 1
}

@test "listen prints notifications and continuous reads, and lets other tools in" {
    local link
    for link in cbx+tcp cbx+modbus; do
        start_gateway "$link"
        run -0 rfid-cbx send -d gw,node=4 continuous-read -n 5 --hold 60s
        background rfid-cbx listen -d gw --count 3 -v >heard 2>frames
        eventually has_lines frames 2
        run -0 rfid-read -d gw -n 1
        : >frames
        eventually has_lines frames 2
        sim put gw:4 a
        wait "$pid"
        same "$(jq -r '"\(.node):\(.name):\(.data)"' heard | sort | xargs)" \
            "1:tag-absent: 4:continuous-read:6669727374 4:tag-present:"
    done
}

hears_a_tag() {
    sim take gw:4
    sim put gw:4 c
    tail -n 2 heard | grep -q tag-present
}

@test "listen outlives a restart and a pulled cable, and reports each gap once" {
    local link
    for link in cbx+tcp cbx+serial; do
        start_gateway "$link"
        background rfid-cbx listen -d gw --timeout 300ms --retries 1 >heard 2>errors
        eventually hears_a_tag
        sim restart gw
        eventually grep -q '"type":"error"' heard
        eventually grep -q "is back" errors
        sim fault gw mute on
        eventually has_lines errors 3
        sim fault gw none
        eventually has_lines errors 4
        eventually hears_a_tag
        kill "$pid"
        same "$(grep -c '"type":"error"' heard)" 2
    done
}
