#!/usr/bin/env bats
# The tools beside rfid-sim's PLC. The PLC's account, and not what a tool says, shows that it lost nothing.

load ../helpers

eds=$BATS_TEST_DIRNAME/../data/simulated-head.eds

# beside LINK PLC [OPTIONS] [TAG]: the reader r with that PLC and, unless TAG is null, the tag a.
beside() {
    start_scene "$(jq -n --arg link "$1" --argjson plc "$2" --argjson options "${3:-null}" --argjson tag "${4:-\"a\"}" '{
        tags: {a: {uid: "E004010011223344", text: "PALLET 7 GEARBOX"}, b: {uid: "E004010055667788", text: "OTHER"}},
        readers: {r: {link: $link, nodes: {"1": $tag}, plc: $plc, options: ($options // {})}}}')"
}

account() { sim account r | jq -c "$1"; }
holds() { [[ $(account "$1") == true ]]; }
unharmed() { same "$(account '[.harm, .details]')" "[{},[]]"; }
plc_becomes() { sim plc r "$1" && eventually holds '.state != "starting"'; }

@test "every link has a PLC that gets its answers, and no tool writes beside it" {
    start_sim --plc quick
    for reader in $(rfid-sim --complete --link '' | tr + -); do
        eventually eval "sim account $reader | jq -e '.answered > 0' >/dev/null"
        run -4 rfid-write -d "$reader$([[ $reader =~ rtu|utw|serial|modbus|cbx-eip|dp|dnet ]] && echo ,listen=20s)" 0102
        same "$reader $(sim account "$reader" | jq -c .harm) $(sim written "$reader")" "$reader {} 0"
    done
}

@test "the account shows what --take-over costs, and a scene's mistakes are named" {
    beside xg+tcp '"quick"'
    rfid-ctl -d r restart --yes --take-over
    rfid-write -d r --take-over 0102
    same "$(account '.harm | keys')" '["setting","tag_write"]'
    sim account r clear
    unharmed
    run -2 rfid-sim --plc fast -- true
    contains "$output" "quick, slow"
    run -2 rfid-sim --link xg+rtu --plc quick,block -- true
    contains "$output" "'block' is not one of poll"
}

@test "a short listen does not stand in for a long one" {
    local link
    for link in xg+rtu xg+utw cbx+serial cbx+modbus cbx+dp cbx+dnet; do
        beside "$link" '{"kind": "off", "cycle": "1s"}'
        rfid-scan -d r,node=1
        plc_becomes quick
        sim account r clear
        refuses 4 "another master" rfid-write -d r,listen=30s 1234
        unharmed
    done
}

@test "after one tool has heard a slow PLC, the next listens for longer" {
    beside xg+rtu '{"cycle": "500ms"}'
    run -4 rfid-scan -d r,node=1,listen=30s
    refuses 4 "another master" rfid-write -d r 1234
    unharmed
}

@test "a PLC at another speed stops a tool, before its first frame or when it wakes" {
    local link
    for link in xg+rtu xg+utw cbx+dp; do
        beside "$link" '"quick"'
        run -4 --separate-stderr rfid-read -d r,baud=9600,listen=30s -n 2 -v
        [[ $stderr == *"another master"* && $stderr != *" > "* ]]
    done
    beside xg+rtu '"off"'
    background rfid-scan -d r,node=1,baud=9600,listen=2s --watch >events 2>errors
    eventually has_lines events 1
    sim plc r quick
    ends_with 4
    contains "$(cat errors)" "steady traffic"
}

@test "CAN: error frames while listening stop a tool that has not disturbed the bus" {
    beside cbx+dnet '{"cycle": "5ms"}'
    run -4 --separate-stderr rfid-read -d r,bitrate=250000 -n 2 -v
    [[ $stderr == *"error frames"* && $stderr != *" > "* ]]
    unharmed
}

@test "Uni-Telway: a PLC that starts to poll our station is no echo" {
    beside xg+utw '{"kind": "off", "cycle": "300ms"}'
    background rfid-scan -d r,node=1 --watch >events 2>errors
    eventually has_lines events 1
    sim plc r idle
    ends_with 4
    contains "$(cat errors)" "another master"
}

@test "Uni-Telway: a PLC lets a long answer end before it polls again, so one that was left is one stray" {
    start_scene '{"paced": true, "tags": {"a": {}},
        "readers": {"r": {"link": "xg+utw", "nodes": {"1": "a"}, "plc": {"kind": "off", "cycle": "5ms"}}}}'
    rfid-scan -d r,node=1 # Leaves the port at the station's speed.
    local line
    exec {line}<>"$(place_of r)"
    printf '\x10\x02\x01\x0E\x20\x00\xFE\x00\x00\x00\x36\x00\x68\x06\x00\x00\x3C\x00\x1F' >&"$line"
    eventually read -r -N 1 -t 1 -u "$line" # The station's ACK.
    sim plc r quick
    eventually holds '.answered > 0'
    same "$(account .harm.stray)" 1
}

@test "XG: a block that is not ours is left alone, however the command register reads" {
    local link mask command
    for link in xg+tcp xg+eip; do
        for mask in yes no; do
            beside "$link" '{"program": "block"}' "{\"command-mask\": \"$mask\"}"
            for command in "rfid-auto read:0:4" "rfid-auto --disarm" "rfid-ctl tag-counter=5" "rfid-ctl sleep=on" \
                "rfid-ctl restart --yes" "rfid-write 0102"; do
                # shellcheck disable=SC2086
                refuses 4 "has loaded an instruction block" $command -d r
            done
            contains "$stderr" "the rest is untouched"
            [[ $stderr != *"may be,"* ]]
            same "$(rfid-read -d r -n 6 -o raw)" PALLET
            unharmed
        done
    done
    refuses 4 "has loaded an instruction block" rfid-read -d r,io=cyclic -n 2
    refuses 4 "has loaded an instruction block" rfid-addr -d r 127.0.0.9
}

@test "XG: --take-over puts a PLC's block back, armed" {
    beside xg+tcp '"stopped"' '{"command-mask": "no"}'
    run -0 rfid-auto -d r read:0:2 --count 1 --take-over
    same "$(rfid-ctl -d r block block-mode block-owner | jq -r .value | xargs)" \
        "read:0:16 read:register-8002h:16 always other"
}

@test "XG: a PLC's block is shown, and its results are followed" {
    local link
    for link in xg+tcp xg+eip; do
        beside "$link" '"quick"' null null
        same "$(rfid-diag -d r --tries 1 | jq -r .identity.block)" "read:0:16 read:register-8002h:16"
        background rfid-auto -d r --follow --count 2 -v >out 2>frames
        eventually has_lines frames 20
        sim put r a
        eventually has_lines out 1
        sim swap r b
        ends_with 0
        same "$(jq -r '[.type, .uid, .address, .data[:10]] | join(":")' out | xargs)" \
            "data:E004010011223344:0:50414C4C45 data:E004010055667788:0:4F54484552"
        unharmed
    done
    beside xg+tcp '"off"'
    refuses 5 "holds no instruction block" rfid-auto -d r --follow
    refuses 2 "takes no steps" rfid-auto -d r --follow read:0:2
}

@test "XG: a PLC that wakes during rfid-auto keeps the block that it loads" {
    beside xg+tcp '"off"' null null
    background rfid-auto -d r write:0:1111 2>errors
    eventually eval 'rfid-ctl -d r block-mode | jq -r .value | grep -q always'
    same "$(rfid-ctl -d r block block-owner | jq -r .value | xargs)" "write:0:1111 read:register-8000h:20 rfid-auto"
    plc_becomes quick
    ends_with 4
    unharmed
}

@test "XG: a master that gives our instructions its own data keeps them armed, as its own" {
    beside xg+tcp '"off"' null null
    background rfid-auto -d r write:0:1111 2>errors
    eventually eval 'rfid-ctl -d r block-mode | jq -r .value | grep -q always'
    mbpoll -0 -1 -p "$(place_of r | cut -d: -f2)" -r $((0x8190)) 127.0.0.1 $((0x2222))
    ends_with 4
    same "$(rfid-ctl -d r block-mode block-owner | jq -r .value | xargs)" "always other"
}

@test "XG: results are followed although the PLC loads another block for each tag" {
    beside xg+tcp '"off"'
    sim take r
    load_and_run() {
        mbpoll -0 -1 -p "$(place_of r | cut -d: -f2)" -r $((0x80B0)) 127.0.0.1 $((0xC101)) "$1" >/dev/null
        [[ -z ${2-} ]] || mbpoll -0 -1 -p "$(place_of r | cut -d: -f2)" -r $((0x801B)) 127.0.0.1 $((0x0101))
    }
    load_and_run 3
    background rfid-auto -d r --follow --count 3 -v >out 2>frames
    eventually has_lines frames 20
    for word in 0 1 2; do
        sim take r && sim put r a
        load_and_run "$word" run
        eventually has_lines out $((word + 1))
    done
    same "$(jq -r '"\(.address):\(.data)"' out | xargs)" "0:5041 2:4C4C 4:4554"
}

@test "XG: our own cyclic watch is no PLC" {
    beside xg+eip '"off"'
    background rfid-scan -d r,io=cyclic --watch >events
    eventually has_lines events 1
    run -0 rfid-write -d r 0102
}

@test "HF: a stopped PLC's output and configuration stay, and rfid-ctl shows the head's own" {
    local options
    for options in '{}' '{"tell-input": "no"}'; do
        beside hf+eip '{"kind": "stopped", "program": "outputs"}' "$options"
        refuses 5 "include an IO module" rfid-scan -d r
        refuses 5 "include an IO module" rfid-scan -d "r,eds=$eds"
        refuses 5 "include an IO module" rfid-scan -d "r,eds=$eds,io1=none,io2=none"
        same "$(rfid-ctl -d "r,eds=$eds" io2-fail-safe-mode | jq .value)" 1
        same "$(rfid-read -d r,io1=none,io2=on20 -n 6 -o raw)" PALLET
        unharmed
    done
}

@test "HF: keys that deny an output which the head shows as high are refused" {
    beside hf+eip '{"kind": "stopped", "program": "outputs"}'
    refuses 5 "seems to be high" rfid-scan -d r,module=46
    refuses 5 "seems to be high" rfid-scan -d r,io1=none,io2=none
    unharmed
}

@test "HF: a head that shows neither its inputs nor its configuration is looked at on an idle connection" {
    beside hf+eip '{"kind": "stopped", "program": "outputs"}' '{"tell-input": "no", "tell-config": "no", "keep-config": "yes"}'
    refuses 5 "include an IO module" rfid-scan -d r
    refuses 5 "include an IO module" rfid-scan -d "r,eds=$eds"
    refuses 4 "does not show them" rfid-scan -d r,headers=none
    refuses 5 "does not tell its configuration" rfid-ctl -d "r,eds=$eds" io2-fail-safe-mode
    unharmed
    beside hf+eip '"off"' '{"tell-input": "no", "tell-config": "no"}'
    run -0 rfid-scan -d r
}

@test "HF: a level is never put on the wrong channel, and an owner is named before any key" {
    beside hf+eip '"off"' '{"module": "26", "io1": "output20", "io2": "output20"}'
    refuses 5 "where IO1 is" rfid-scan -d r,io1=on20 --take-over
    plc_becomes quick
    refuses 4 "a PLC or another scanner owns" rfid-scan -d r
    beside hf+eip '{"program": "outputs"}'
    refuses 4 "a PLC or another scanner owns" rfid-scan -d r
    unharmed
}

@test "gateway: a node that serves an OnDemand PLC gets no command" {
    local link
    for link in cbx+modbus cbx+eip cbx+eip,io=cyclic; do
        beside "${link%%,*}" '{"program": "ondemand"}'
        refuses 4 "an OnDemand PLC" rfid-scan -d "r${link#"${link%%,*}"}"
        unharmed
    done
    beside cbx+modbus '{"program": "ondemand"}'
    refuses 4 "an OnDemand PLC" rfid-ctl -d r ondemand.plc=disabled
    same "$(rfid-ctl -d r ondemand.plc | jq -r .value)" controllogix
    unharmed
}

@test "gateway: a PLC on the pages also stops a cyclic connection and a change of settings" {
    beside cbx+eip '"quick"'
    refuses 4 "another master" rfid-read -d r,io=cyclic,listen=30s -n 2
    unharmed
    beside cbx+modbus '"quick"'
    refuses 4 "another master" rfid-ctl -d r,listen=30s ondemand.plc=disabled
    unharmed
}

@test "pages: a slow PLC's answer on another node's page stops every change" {
    local link command
    for link in cbx+modbus cbx+eip; do
        for command in "rfid-write 0102" "rfid-ctl --unverified notifications=0"; do
            start_scene '{"tags": {"a": {}}, "readers": {"r": {"link": "'$link'", "nodes": {"1": "a", "2": null},
                "plc": {"kind": "slow", "node": 2, "cycle": "1500ms"}}}}'
            eventually holds '.asked > .answered'
            # shellcheck disable=SC2086
            refuses 4 "another master" $command -d r
            same "$(sim written a)" 0
            unharmed
        done
    done
}

@test "pages: a PLC's read that waits for a tag keeps its answer, and gets at most one of ours" {
    local keeps
    for keeps in yes no; do
        beside cbx+modbus '{"program": "wait"}' "{\"keep-commands\": \"$keeps\"}" null
        refuses 4 "another master" rfid-scan -d r
        asked=$(account .asked)
        eventually holds ".asked > $asked + 1"
        holds '.harm | (del(.stray) == {} and (.stray // 0) <= 1)'
    done
}

@test "pages: a PLC that collects notifications gets them all, and the tool stops" {
    local command
    for command in "rfid-scan --watch" "rfid-cbx listen"; do
        beside cbx+modbus '{"kind": "off", "program": "notifications"}' null null
        # shellcheck disable=SC2086
        background $command -d r,node=1,listen=2s -v >out 2>frames
        eventually grep -q "AA 07 00 01\|AA 15 00 20" frames
        plc_becomes quick
        sim pass r 5 50ms 50ms
        ends_with 4
        eventually holds '.events == 10'
    done
}

@test "pages: rfid-auto leaves a continuous read that it cannot see" {
    beside cbx+modbus '{"kind": "stopped", "program": "continuous"}' null null
    run -3 --separate-stderr rfid-auto -d r read:0:4 --wait 300ms
    contains "$stderr" "running the steps from here"
    run -0 --separate-stderr rfid-auto -d r --disarm
    contains "$stderr" "--take-over also ends a PLC's"
    unharmed
    rfid-auto -d r --disarm --take-over
    same "$(account .harm)" '{"setting":1}'
}

@test "pages: a continuous read that was refused does not make a PLC's our own" {
    beside cbx+modbus '{"kind": "stopped", "program": "continuous"}' null null
    run -5 rfid-cbx send -d r continuous-read -n 250
    run -0 --separate-stderr rfid-auto -d r --disarm
    unharmed
    contains "$stderr" "--take-over also ends a PLC's"
}

@test "pages: --disarm ends a continuous read of our own tools" {
    beside cbx+modbus '"off"' null null
    rfid-cbx send -d r continuous-read -n 4
    run -5 rfid-cbx send -d r continuous-read -n 250
    rfid-auto -d r --disarm -v 2>frames
    grep -q "AA 0D 00 01 00 00 00 00 00 00" frames
}

@test "DeviceNet: a scanner that powers up during a watch gets its MAC ID and its slave" {
    local master
    for master in "" ,master=0; do
        beside cbx+dnet '"off"'
        background rfid-scan -d "r,node=1$master" --watch >events
        eventually has_lines events 1
        plc_becomes quick
        ends_with 4
        unharmed
    done
}

@test "DeviceNet and Profibus: a master with our own address that came between two runs keeps its slave" {
    beside cbx+dnet '{"kind": "off", "cycle": "2s"}'
    rfid-scan -d r,node=1,master=0,listen=0
    plc_becomes quick
    refuses 4 "another master" rfid-write -d r,master=0,listen=0 1234
    unharmed
    beside cbx+dp '"off"' '{"owner": "0"}'
    refuses 4 "which has our address 0" rfid-write -d r,listen=100ms 1234
}

@test "DeviceNet: the gateway may have MAC ID 62, which is otherwise ours" {
    beside cbx+dnet '"off"'
    run -0 rfid-addr -d r 62
    same "$(rfid-read -d "$(field .device)" -n 6 -o raw)" PALLET
}

@test "a slice of the campaign harms no PLC" {
    run -0 --separate-stderr "${RFID_BIN:-$top/build/bin}/../tests/plc-campaign" --runs 8 --at-once 8
    contains "$output" "all           96    0 "
}

@test "the campaign fails on tools that take over" {
    mkdir rude
    for tool in scan read write diag ctl addr auto; do
        printf '#!/bin/sh\nexec %q "$@" --take-over\n' "$(command -v "rfid-$tool")" >"rude/rfid-$tool"
    done
    chmod +x rude/*
    run -1 "${RFID_BIN:-$top/build/bin}/../tests/plc-campaign" --link xg+tcp --link xg+rtu --runs 8 --at-once 8 --tools "$PWD/rude"
    contains "$output" "a PLC was harmed"
}
