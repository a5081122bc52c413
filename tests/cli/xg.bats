#!/usr/bin/env bats
# XG stations: what the shared link suite cannot cover.

load ../helpers

bus() { start_scene '{"tags": {"a": {"text": "ABCD"}, "b": {"model": "XGHB444345"}}, "readers": {"bus": '"$1"'}}'; }

@test "a sweep finds every station, in order, and a pipeline reads those with tags" {
    bus '{"link": "xg+rtu", "nodes": {"15": "b", "2": "a", "7": null}}'
    run -0 rfid-scan -d bus
    same "$(field '"\(.node):\(.family)"' | xargs)" "2:ISO 15693 7:null 15:ISO 14443A"
    same "$(rfid-read -n 2 -o hex <<<"$output" | xargs)" "4142 0000"
    refuses 3 "none of the readers" rfid-read < <(rfid-scan -d bus,node=7)
    refuses 4 "no reader answers" rfid-scan -d bus,node=8-10
}

@test "a sweep misses no station that is slow or finding its baud rate" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a", "15": null}, "options": {"finding-baud": 20, "delay": "120ms"}}'
    same "$(rfid-scan -d bus | jq .node | xargs)" "1 15"
}

@test "every speed and parity works, through a name with colons too" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a"}, "options": {"finding-baud": 3, "path": "./usb-0:2:1.0"}}'
    for keys in 9600,parity=odd 38400,parity=none 57600 115200; do
        same "$(rfid-read -d "bus,baud=$keys" -n 4 --timeout 200ms --retries 6 -o raw)" ABCD
    done
}

@test "the splitter's stations are nodes behind one host" {
    bus '{"link": "xg+tcp", "nodes": {"1": null, "3": "a"}}'
    same "$(rfid-scan -d bus,node=1-15 | jq .node | xargs)" "1 3"
    refuses 4 "no station answers at that node" rfid-read -d bus,node=2
    run -0 rfid-addr -d bus,node=3 2
    same "$(rfid-read -d "$(field .device)" -n 2 -o raw)" AB
}

@test "the largest tag is read and written whole" {
    start_scene '{"tags": {"a": {"model": "XGHB443245"}}, "readers": {"r": {"link": "xg+tcp", "nodes": {"1": "a"}}}}'
    pattern 32768 >image.hex
    rfid-write -d r <image.hex
    same "$(rfid-read -d r -o hex)" "$(cat image.hex)"
}

@test "swap=yes exchanges the bytes of each word, at odd addresses too" {
    bus '{"link": "xg+tcp", "nodes": {"1": "a"}}'
    same "$(rfid-read -d bus,swap=yes -a 1 -n 3 -o raw)" ADC
    rfid-write -d bus,swap=yes -a 2 --text x
    same "$(rfid-read -d bus -n 4 -o raw)" ABCx
}

@test "the advice on a dump's address holds with --words too" {
    refuses 2 "-a 16 and no --words" rfid-write -d xg+rtu:./unused --words <<<"00000010: 4142"
}

@test "a replacement takes the dead station's address, and an added one the next" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a", "2": null}}'
    refuses 5 "node 2 is in use" rfid-addr -d bus 2
    refuses 2 "outside 1 to 15" rfid-addr -d bus 16
    run -0 rfid-addr -d bus next --timeout 200ms --retries 1
    same "$(field .node)" 3
    run -0 rfid-addr -d "$(field .device)" 7 --timeout 200ms --retries 1
    same "$(rfid-read -d "$(field .device)" -n 1 -o raw) $(rfid-addr -d bus,node=7 | jq .node)" "A 7"
}

@test "node 248 reaches a station that is alone, and changes nothing when two answer" {
    start_scene '{"tags": {"a": {}, "b": {}}, "readers": {"one": {"link": "xg+rtu", "nodes": {"5": "a"}},
                  "two": {"link": "xg+rtu", "nodes": {"5": "b", "6": null}}}}'
    same "$(rfid-addr -d one,node=248 | jq .node)" 5
    run -0 rfid-write -d one,node=248 FF
    refuses 4 "two stations" rfid-write -d two,node=248 FF --timeout 100ms
    refuses 4 "two stations" rfid-addr -d two,node=248 9 --timeout 100ms
    same "$(sim written b)" 0
}

@test "an adapter's echo is never taken for an answer" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a"}, "faults": {"echo": "on"}}'
    run -0 rfid-write -d bus 1234
    run -0 rfid-diag -d bus
    sim fault bus mute
    refuses 4 "no answer" rfid-write -d bus --blind 5678 --timeout 100ms
    refuses 4 "no reader answers" rfid-scan -d bus,node=1-2
}

@test "a stray byte before every answer is not taken for an adapter's echo" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a"}}'
    sim fault bus stray 1
    same "$(rfid-addr -d bus 7 -v 2>trace | jq .node)" 7
    run ! grep "our own echo" trace
    run -0 rfid-diag -d bus,node=7
}

@test "a PLC on the line stops a tool before its first frame" {
    background socat pty,raw,echo=0,link=ours pty,raw,echo=0,link=plc
    eventually test -e plc
    background cat plc >heard
    background bash -c 'while printf "\x02\x03\x80\x00\x00\x01\xAD\xF9"; do sleep 0.02; done' >plc
    refuses 4 "another master" rfid-read -d xg+rtu:./ours,listen=5s
    same "$(wc -c <heard)" 0
    refuses 4 "node=" rfid-read -d xg+rtu:./ours --take-over --timeout 50ms --retries 0
    eventually test -s heard
}

@test "a master that starts talking in the middle of our work stops it" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a"}, "faults": {"master": "at 2"}}'
    refuses 4 "another master" rfid-write -d bus FFFF
    same "$(sim written a)" 0
}

@test "a busy port's message names its holder, and a forbidden one's its group" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a"}}'
    port=$(place_of bus)
    background flock --no-fork "$port" sleep 60
    eventually grep -q -x sleep "/proc/$pid/comm"
    refuses 4 "sleep (pid $pid)" rfid-read -d bus
    ((EUID == 0)) || return 0
    chgrp dialout "$port" && chmod 660 "$port" && chown 1 "$port"
    refuses 4 "usermod -aG dialout" setpriv --bounding-set=-dac_override rfid-read -d bus
}

@test "direction control that the port lacks is refused" {
    bus '{"link": "xg+rtu"}'
    refuses 4 "cannot do rs485=rts" rfid-scan -d bus,node=1,rs485=rts
    refuses 4 "cannot do rs485=kernel" rfid-scan -d bus,node=1,rs485=kernel
}

@test "a watch outlives an unplugged adapter" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a"}, "options": {"path": "./adapter"}}'
    background rfid-scan -d bus,node=1 --watch --count 2 >events 2>errors
    eventually has_lines events 1
    sim fault bus unplug
    eventually has_lines events 2
    sim swap bus b
    sim fault bus none
    wait "$pid" || same $? 4
    same "$(jq -r .type events | xargs)" "arrive error gap leave arrive"
}

@test "the badge shows in a scan, and unseen tags in a watch" {
    bus '{"link": "xg+tcp", "nodes": {"1": "a"}}'
    sim badge bus on
    same "$(rfid-scan -d bus | jq .badge)" true
    sim badge bus off
    background rfid-scan -d bus --watch >events
    eventually has_lines events 1
    kill -STOP "$pid"
    rfid-sim --send "swap bus b" --send "swap bus a" --send "swap bus b"
    kill -CONT "$pid"
    eventually has_lines events 3
    same "$(jq 'select(.type == "arrive").missed' events | xargs)" "null 2"
}

@test "a sleeping station's tag is found all the same" {
    bus '{"link": "xg+tcp", "nodes": {"1": "a"}}'
    same "$(rfid-ctl -d bus sleep=on | jq -r .value)" on
    same "$(rfid-read -d bus -n 4 -o raw)" ABCD
    refuses 5 "sleep=off" rfid-auto -d bus read:0:2
    sim take bus
    refuses 3 "no tag" rfid-read -d bus -n 4
}

@test "settings are listed, checked first, and restored onto a replacement" {
    start_scene '{"readers": {"old": {"link": "xg+tcp"}, "new": {"link": "xg+tcp"}, "serial": {"link": "xg+rtu"}}}'
    refuses 2 "outside 0 to 65535" rfid-ctl -d old sleep=on tag-counter=70000
    refuses 2 "did you mean 'sleep'" rfid-ctl -d old slep
    same "$(rfid-ctl -d old sleep | jq -r .value)" off
    rfid-ctl -d old sleep=on tag-counter=41
    rfid-ctl -d old </dev/null >settings.json
    same "$(jq -r '"\(.name)=\(.value)"' settings.json | xargs)" \
        "sleep=on tag-counter=41 last-uid=null block=none block-mode=idle block-owner=none restart=null factory-reset=null"
    jq . settings.json | rfid-ctl -d new
    same "$(rfid-ctl -d new sleep tag-counter | jq -r .value | xargs)" "on 0"
    jq '.device |= sub("node"; "NODE") | .value |= "off"' settings.json | rfid-ctl --restore
    same "$(rfid-ctl -d old sleep | jq -r .value)" off
    rfid-ctl -d old sleep=on
    refuses 5 "some on xg+tcp" rfid-ctl -d serial --restore <settings.json
    refuses 2 "cannot be turned off" rfid-ctl -d old restart=no
    same "$(rfid-ctl -d old sleep | jq -r .value)" on
    refuses 2 "--yes" rfid-ctl -d old factory-reset
    rfid-ctl -d old factory-reset --yes
    same "$(rfid-ctl -d old sleep | jq -r .value)" off
    refuses 5 "hf+eip" rfid-lock -d old
}

is_armed() { [[ $(rfid-diag -d bus --tries 1 | jq 'select(.type == "diag").identity.armed') == "$1" ]]; }

@test "the manual's instruction block runs on tags that are gone before the next poll" {
    bus '{"link": "xg+tcp"}'
    background rfid-auto -d bus --words read:1:3 write:0x10:FEFE0A0B read:0x20:4 --count 2 >out
    eventually is_armed true
    rfid-sim --send "put bus a" --send "take bus"
    eventually has_lines out 3
    rfid-sim --send "put bus b" --send "take bus"
    wait "$pid"
    same "$(jq -r '[.type, .uid[:4], .address, .length] | join(":")' out | xargs)" \
        "data:E007:2:6 written:E007:32:4 data:E007:64:8 data:0400:2:6 written:0400:32:4 data:0400:64:8"
    same "$(head -n 1 out | jq -r .data) $(sim dump b | cut -c 65-72)" "434400000000 FEFE0A0B"
    is_armed false
}

@test "a single run works on the tag that is there, and names a failed step" {
    bus '{"link": "xg+tcp", "nodes": {"1": "a"}}'
    same "$(rfid-auto -d bus fill:2:200:7A read:1:3 --count 1 -o raw | tail -c 3)" Bzz
    run -5 --separate-stderr rfid-auto -d bus read:0:2 read:300:2 --count 1
    same "$(field '.data // .step' | xargs)" "4142 2"
    refuses 5 "size=16" rfid-auto -d bus,size=16 write:16:AABB --count 1
    refuses 5 "read table" rfid-auto -d bus read:0:200
    refuses 5 "past the end" rfid-auto -d bus --words write:0x801B:4040
}

@test "a station that is armed already is left alone, put back after --take-over, and can be disarmed" {
    bus '{"link": "xg+tcp"}'
    background rfid-auto -d bus write:0:1111
    eventually is_armed true
    kill -9 "$pid"
    refuses 4 "armed already" rfid-auto -d bus write:0:2222
    refuses 2 "--yes" rfid-ctl -d bus restart
    refuses 3 "no tag came" rfid-auto -d bus write:0:2222 --take-over --wait 50ms
    sim put bus a
    same "$(sim dump a | cut -c 1-4)" 1111
    rfid-auto -d bus --disarm
    sim swap bus b
    same "$(sim written b)" 0
}

@test "steps run from the host pass over a tag that comes back within --hold" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a"}}'
    background rfid-auto -d bus read:0:2 --hold 10m --count 2 -v >out 2>frames
    eventually has_lines out 1
    rfid-sim --send "take bus" --send "put bus a"
    eventually has_lines frames $(($(wc -l <frames) + 10))
    sim swap bus b
    ends_with 0
    same "$(jq -r .data out | xargs)" "4142 0000"
}

@test "rfid-auto reports no work after somebody has stopped its block" {
    bus '{"link": "xg+tcp"}'
    background rfid-auto -d bus write:0:1111 >out 2>errors
    eventually is_armed true
    sim put bus a
    eventually has_lines out 1
    rfid-auto -d bus --disarm
    rfid-sim --send "swap bus b" --send "take bus"
    ends_with 4
    same "$(jq -r .type out | xargs) $(sim written b)" "written error 0"
    contains "$(cat errors)" "has stopped our instruction block"
}

@test "rfid-auto leaves in place a block that has replaced its own" {
    bus '{"link": "xg+tcp"}'
    background rfid-auto -d bus write:0:1111 --interval 1m
    first=$pid
    eventually is_armed true
    kill -STOP "$first"
    background rfid-auto -d bus write:2:2222 --take-over >out -v 2>frames
    eventually grep -q "80 1B 02 02" frames
    kill "$first" && kill -CONT "$first"
    wait "$first" || same $? 4
    sim put bus a
    eventually has_lines out 1
    same "$(sim dump a | cut -c 1-8)" 41422222
}

@test "rfid-auto arms a restarted station again, and disarms it on a signal" {
    bus '{"link": "xg+tcp"}'
    background rfid-auto -d bus read:0:4 >out 2>errors
    eventually is_armed true
    sim restart bus
    eventually grep -q "is back" errors
    sim put bus a
    eventually grep -q 41424344 out
    kill -HUP "$pid"
    wait "$pid" || same $? 4
    is_armed false
}

@test "a serial station's steps are run from here, and the tool says so" {
    bus '{"link": "xg+rtu", "nodes": {"1": "a"}}'
    run -0 --separate-stderr rfid-auto -d bus write:1:7A read:0:4 --count 1
    contains "$stderr" "running the steps from here"
    same "$(field '.data // .verified' | xargs)" "true 417A4344"
}
