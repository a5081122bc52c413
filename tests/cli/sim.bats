#!/usr/bin/env bats

load ../helpers

@test "with a command it needs no set-up, names a reader for each link, and passes the status on" {
    run -0 rfid-sim -- rfid-read --all -n 4
    same "$(field .alias | sort | xargs)" "$(rfid-sim --complete --link '' | tr + - | sort | xargs)"
    run -7 rfid-sim -- sh -c 'exit 7'
}

@test "a tag copies from a station to a gateway's node, and back" {
    start_sim
    sim load xg-rtu 0 "$(pattern 256)"
    rfid-read -d xg-rtu | rfid-write -d cbx-tcp
    rfid-read -d cbx-tcp | rfid-write -d xg-tcp
    same "$(sim dump xg-tcp)" "$(pattern 256)"
}

@test "commands on stdin put, take and swap tags" {
    run -0 rfid-sim --link xg-tcp <<<$'tag new XGHB320345 E004010011223344\nswap xg-tcp new\ntags xg-tcp\ntake xg-tcp\ntags xg-tcp\nput xg-tcp old'
    contains "${lines[0]}" "xg-tcp xg+tcp:127.0.0.1:"
    same "${lines[*]:2}" "E004010011223344 ok new ok none error: no tag is named 'old'"
}

@test "a scene of version 1 with every key opens" {
    start_sim --scene "$top/tests/data/scene-1.json"
    same "$(rfid-read -d line,node=3 -n 3 | jq -r '.uid + " " + .data')" "E004010011223344 4C4F54"
    same "$(sim tags gateway:16)" "carrier blank"
}

@test "a scene's data is never taken for a listing" {
    start_scene '{"tags": {"t": {"data": "0001 1234\n0002 5678\n2024-12-24"}}, "readers": {"r": {"link": "xg+tcp", "nodes": {"1": "t"}}}}'
    same "$(rfid-read -d r -n 12 -o hex)" 000112340002567820241224
}

@test "a bad scene names its fault" {
    refused() {
        echo "$2" >scene.json
        run -2 rfid-sim --scene scene.json -- true
        contains "$output" "$1"
    }
    refused "version 2" '{"version": 2}'
    refused "line 2: not valid JSON" $'{"version": 1,\n readers}'
    refused "did you mean 'nodes'" '{"version": 1, "readers": {"r": {"link": "xg+rtu", "node": {}}}}'
    refused "no tag is named 'x'" '{"version": 1, "readers": {"r": {"link": "xg+rtu", "nodes": {"1": "x"}}}}'
    refused "unknown option 'x'" '{"version": 1, "readers": {"r": {"link": "xg+rtu", "options": {"x": 1}}}}'
}

@test "a short fault campaign finds no lie on any link" {
    "${RFID_BIN:-$top/build/bin}/../tests/campaign" --operations 120 --noisy-reads 0 --readers 4
}

@test "a scene whose tags would fill the memory is refused" {
    jq -n -c '{version: 1, readers: {}, tags: [range(30000) | {key: "t\(.)", value: {size: 65536}}] | from_entries}' >scene.json
    run -2 rfid-sim --scene scene.json -- true
    contains "$output" "a scene may have 256"
}
