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
