#!/usr/bin/env bats
# What only the EtherNet/IP links do: owners, IP settings, the gateway's objects, and discovery.

load ../helpers

# start_reader LINK [OPTIONS-JSON]: one reader named r, with the tag t.
start_reader() {
    start_scene "$(jq -n --arg link "$1" --argjson options "${2:-null}" \
        '{tags: {t: {}}, readers: {r: {link: $link, nodes: {"1": "t"}, options: ($options // {})}}}')"
    port=$(place_of r | cut -d: -f2)
}

@test "a device that a PLC owns is reported and left alone" {
    start_sim --link xg+eip --link cbx+eip
    sim fault xg-eip master on
    sim fault cbx-eip master on
    refuses 4 "PLC or another scanner owns it" rfid-read -d xg-eip,io=cyclic -n 2 --take-over
    same "$(field .code)" $((0x106))
    refuses 4 "io=listen" rfid-read -d cbx-eip,io=cyclic -n 2
    refuses 4 "has a cyclic connection" rfid-write -d cbx-eip 01
    refuses 4 "has a cyclic connection" rfid-ctl -d cbx-eip restart
    refuses 4 "would lose it" rfid-addr -d xg-eip 127.0.0.9
    same "$(rfid-read -d xg-eip -n 2 -o hex)" 0000
}

@test "a cyclic connection keeps the station's tag counter, and is closed on a signal" {
    start_reader xg+eip
    rfid-ctl -d r tag-counter=77
    background rfid-scan -d r,io=cyclic,rpi=5ms --watch -v >events 2>frames
    eventually grep -q "input 20" frames
    same "$(rfid-diag -d r | jq -c '[.identity.cyclic_connection, .counters.tag_counter]')" "[true,77]"
    kill "$pid"
    wait "$pid" || true
    same "$(rfid-diag -d r | jq .identity.cyclic_connection)" false
}

@test "wrong cyclic settings are refused with their cause" {
    start_reader xg+eip
    refuses 5 "0129h: the configuration instance" rfid-read -d r,io=cyclic,config=9 -n 2
    refuses 5 "0128h: the input size is wrong (it wants 22 bytes" rfid-read -d r,io=cyclic,headers=both -n 2
    refuses 5 "would preset the tag counter" rfid-read -d r,io=cyclic,headers=none -n 2
    refuses 2 "from 1ms to 10s" rfid-read -d r,io=cyclic,rpi=0 -n 2
    refuses 5 "names the right family" rfid-read -d "cbx+eip:$(place_of r)" -n 2
}

@test "the read table comes as the cyclic input 103" {
    start_reader xg+eip
    background rfid-auto -d r,io=cyclic,in=103,rpi=5ms read:0:8 --count 2 -v >out 2>frames
    eventually grep -q "input 20" frames
    sim pass r 100 200ms 20ms
    wait "$pid"
    same "$(tail -n 1 out | jq '.data == .uid')" true
}

@test "a torn cyclic input gives no wrong UID and no wrong data" {
    start_scene '{"tags": {"a": {"uid": "E004010011111111"}, "b": {"uid": "E007020022222222"}}, "readers": {
        "station": {"link": "xg+eip", "nodes": {"1": "a"}}, "gateway": {"link": "cbx+eip", "nodes": {"1": "b"}}}}'
    sim fault gateway tear on
    rfid-write -d gateway,io=cyclic,rpi=2ms,node=1 "$(pattern 256)"
    same "$(sim dump b)" "$(pattern 256)"
    sim take gateway
    sim fault station tear on
    background rfid-scan -d station,io=cyclic --watch --interval 0 --count 2 >events
    eventually has_lines events 1
    sleep 0.5 # From then on the polls are cyclic.
    sim swap station b
    ends_with 0
    same "$(jq -r 'select(.type == "arrive").uid' events | xargs)" "E004010011111111 E007020022222222"
}

@test "assemblies=node1 reaches node 1 only, and the counters wrap" {
    start_scene '{"tags": {"a": {}, "b": {"text": "two"}}, "readers": {"r":
        {"link": "cbx+eip", "nodes": {"1": "a", "2": "b"}, "options": {"counter": 65533}}}}'
    local cyclic=r,io=cyclic,rpi=2ms
    rfid-write -d $cyclic,assemblies=node1,node=1 "$(pattern 256)"
    same "$(sim dump a)" "$(pattern 256)"
    refuses 5 "cannot reach node 2" rfid-read -d $cyclic,assemblies=node1,node=2 -n 3
    same "$(rfid-read -d $cyclic,node=2 -n 3 -o raw)" two
}

@test "io=listen watches a gateway that a PLC owns, and sends no command" {
    start_reader cbx+eip
    sim fault r master on
    background rfid-cbx listen -d r,io=listen -v >packets 2>frames
    eventually grep -q "input 2" frames
    sim take r
    eventually grep -q tag-absent packets
    kill "$pid"
    run -1 grep "set class" frames
    refuses 5 "only watches" rfid-read -d r,io=listen -n 2
    refuses 5 "only watches" rfid-ctl -d r,io=listen restart
}

@test "the gateway shows each node's OnDemand settings, and restarts" {
    start_reader cbx+eip '{"ondemand": 1}'
    run -0 rfid-ctl -d r,node=1 ondemand.plc ondemand.ip ondemand.write-tag ondemand.read-size ondemand.poll
    same "$(field .value | xargs)" "controllogix 127.0.0.1 EMS_WRITE1 100 1000"
    same "$(rfid-ctl -d r,node=32 ondemand.plc | jq -r .value)" disabled
    refuses 5 "cannot be set" rfid-ctl -d r,node=1 ondemand.slot=2
    start_reader cbx+eip
    rfid-cbx send -d r,node=1 read-id
    rfid-ctl -d r,node=32 restart
    # A node counts its responses from 0 after power-up, and the first went to the look for another master.
    same "$(rfid-cbx send -d r,node=1 read-id | jq -r 'select(.kind == "response").packet[8:10]')" 01
}

@test "a diagnosis adds the identity, TCP/IP and Ethernet link objects" {
    start_reader cbx+eip
    run -0 rfid-diag -d r,node=1,io=cyclic --tries 1
    same "$(field '.identity | [.cip_vendor, .cip_product_code, .cip_revision, .ip, .speed_mbit, .duplex, .rpi_ms] | join(" ")')" \
        "50 6102 1.25 127.0.0.1 100 full 10"
    contains "$(field '[.checks[].name] | join(" ")')" "device_status ip_settings ethernet"
}

@test "a new IP address is confirmed there" {
    start_reader xg+eip '{"ip-change": "now"}'
    run -0 rfid-addr -d r 127.0.0.7 --router 127.0.0.254
    same "$(field '[.ip, .mask, .router, .device] | join(" ")')" \
        "127.0.0.7 255.255.255.0 127.0.0.254 xg+eip:127.0.0.7:$port,node=1"
    rfid-read -d "$(field .device),io=cyclic,rpi=2ms" -n 2
    run -4 rfid-read -d r -n 2
}

@test "a head's settings are changed beside our own watch, which is no PLC" {
    start_reader hf+eip '{"ip-change": "now"}'
    background rfid-scan -d r --watch >out
    eventually has_lines out 1
    same "$(rfid-addr -d r --router 127.0.0.254 | jq -r .router)" 127.0.0.254
}

@test "an IP address that needs a restart says so" {
    start_reader xg+eip
    run -0 --separate-stderr rfid-addr -d r 127.0.0.7
    contains "$stderr" "restart the device to apply the settings; it is then xg+eip:127.0.0.7:$port"
    same "$(field .device)" "xg+eip:127.0.0.1:$port,node=1"
    run -1 --separate-stderr rfid-diag -d r --tries 1
    contains "$output" "apply at the next restart"
    sim restart r
    same "$(rfid-addr -d "xg+eip:127.0.0.7:$port" | jq -c '[.ip, .note]')" '["127.0.0.7",null]'
}

@test "an IP address that is taken or impossible, or a device that is read-only, changes nothing" {
    start_reader xg+eip
    jq ".readers.r.options.port = $port" scene.json >other.json
    refuses 5 "in use" rfid-sim --scene other.json --listen 127.0.0.7 -- rfid-addr -d "$(device_of r)" 127.0.0.7
    refuses 2 "not an address that a device can have" rfid-addr -d r 127.0.0.255
    refuses 2 "not a network mask" rfid-addr -d r --mask 255.0.255.0
    refuses 2 "--mask is empty" rfid-addr -d r --mask ''
    refuses 2 "router" rfid-addr -d r --router 127.0.1.1
    refuses 2 "name the IP address" rfid-addr -d r next
    same "$(rfid-addr -d r | jq -c '[.ip, .mask, .router]')" '["127.0.0.1","255.255.255.0","0.0.0.0"]'
    refuses 5 "web page" rfid-sim --link cbx+eip -- rfid-addr -d cbx-eip 127.0.0.7
}

# in_plant COMMAND...: in a network of its own, with four addresses on the interface "plant".
in_plant() {
    # shellcheck disable=SC2016
    in_network_namespace bash -ec '
        ip link add name plant type veth peer name far
        for host in 1 2 3 4; do ip address add "192.0.2.$host/24" dev plant; done
        ip link set plant up && ip link set far up
        exec "$@"' - "$@"
}

# announcing LINK PORT: a scene whose reader answers broadcasts.
announcing() {
    jq -n --arg link "$1" --arg port "$2" '{version: 1, tags: {t: {text: $link}},
        readers: {r: {link: $link, nodes: {"1": "t"}, options: {port: $port, discovery: "yes"}}}}'
}

@test "discovery prints devices that the other tools take" {
    needs_network_namespace
    announcing xg+eip 44818 >station.json
    announcing cbx+eip 4000 >gateway.json
    announcing hf+eip 44818 >head.json
    in_plant rfid-sim --scene station.json --listen 192.0.2.3 -- rfid-sim --scene gateway.json --listen 192.0.2.2 -- \
        rfid-sim --scene head.json --listen 192.0.2.4 -- \
        bash -o pipefail -c 'rfid-scan --discover plant --timeout 1s | tee found | rfid-read -n 6 -o raw' >texts
    same "$(jq -r .device found | xargs)" \
        "cbx+eip:192.0.2.2:4000,node=1 xg+eip:192.0.2.3,node=1 hf+eip:192.0.2.4,node=1"
    same "$(cat texts)" cbx+eixg+eiphf+eip
}

@test "discovery says when nobody answers, and when the interface is wrong" {
    needs_network_namespace
    refuses 4 "no reader answers on plant" in_plant rfid-scan --discover plant --timeout 50ms
    refuses 4 "far has no IPv4 address" in_plant rfid-scan --discover far
    refuses 2 "this machine has lo" in_plant rfid-scan --discover eth9
    refuses 2 "do not go together" in_plant rfid-scan --discover plant --watch
}

@test "two processes exchange cyclic data at once, one on UDP 2222 and one beside it" {
    needs_network_namespace
    cat >both.sh <<'SCRIPT'
rfid-scan -d xg-eip,io=cyclic --watch | {
    read -r
    rfid-diag -d cbx-eip,node=1,io=cyclic --tries 1 | jq '[.ok, .identity.io_port == 2222]'
}
rfid-diag -d cbx-eip,node=1,io=cyclic --tries 1 | jq '[.ok, .identity.io_port == 2222]'
SCRIPT
    run -0 in_network_namespace rfid-sim --link xg+eip --link cbx+eip --listen 127.0.0.2 -- bash both.sh
    same "$(jq -c . <<<"$output" | xargs)" "[true,false] [true,true]"
}

# multicasting LINK [OPTIONS-JSON [READING]]: a scene whose reader r sends its inputs only to a group.
multicasting() {
    jq -n --arg link "$1" --argjson options "${2:-null}" --arg reading "${3-}" '{version: 1, tags: {t: {text: "LOT42"}},
        readers: {r: {link: $link, nodes: {"1": "t"}, readings: ($reading | split(" ")),
            options: ({multicast: "239.192.1.32"} + $options)}}}' >scene.json
}

@test "a device that refuses point-to-point inputs is asked for multicast, on every link" {
    needs_network_namespace
    cat >try.sh <<'SCRIPT'
rfid-read -d "$1" -n 5 -o raw
rfid-diag -d "$1" --tries 1 | jq -r '" " + .identity.multicast_group'
SCRIPT
    local reading
    for reading in '' eip-old-refusals; do
        multicasting cbx+eip null "$reading"
        same "$(in_plant rfid-sim --scene scene.json --listen 192.0.2.2 -- bash try.sh r,node=1,io=cyclic)" "LOT42 239.192.1.32"
    done
    multicasting hf+eip '{"tell-sizes": "no", "tell-input": "no"}'
    same "$(in_plant rfid-sim --scene scene.json --listen 192.0.2.2 -- bash try.sh r)" "LOT42 239.192.1.32"
    multicasting xg+eip
    in_plant rfid-sim --scene scene.json --listen 192.0.2.2 -- \
        rfid-scan -d r,io=cyclic --watch --count 1 -v 2>frames
    grep -q -F "(input 1)" frames
}

@test "an EDS file that offers only multicast is followed at once, and two tools share a group" {
    needs_network_namespace
    sed 's/0x44640405/0x44240405/' "$BATS_TEST_DIRNAME/../data/simulated-head.eds" >head.eds
    multicasting hf+eip
    jq '.tags.u = {} | .readers.s = (.readers.r | .nodes."1" = "u")' scene.json >two.json
    in_plant rfid-sim --scene two.json --listen 192.0.2.2 -- bash -c \
        'rfid-scan -d s --watch | { read -r && rfid-read -d r,eds=head.eds -n 5 -o raw -v 2>frames; }' >text
    same "$(<text) $(grep -c 'Forward_Open' frames)" "LOT42 1"
}

@test "a slow start is waited for, with no second try" {
    local reading
    for reading in eip-late-first-input eip-slow-forward-open; do
        start_sim --link hf+eip --link cbx+eip --reading $reading
        rfid-read -d hf-eip -d cbx-eip,io=cyclic -n 2 --retries 0
    done
    start_sim --link hf+eip --reading eip-late-first-input
    refuses 4 "through the firewall" rfid-read -d hf-eip -n 2 --timeout 300ms
}

@test "a watch goes on after the device has closed its idle session, through a gap in the inputs" {
    local link cyclic
    for link in xg+eip cbx+eip hf+eip; do
        start_reader $link '{"idle-timeout": "200ms"}'
        cyclic=r,node=1,rpi=10ms$([[ $link == hf+eip ]] || echo ,io=cyclic)
        background rfid-scan -d "$cyclic" --watch --retries 0 -v >events 2>frames
        eventually grep -q -F "(input 80)" frames
        sim fault r lose on
        sleep 0.3
        sim fault r none
        sim take r
        eventually grep -q leave events
        # A head's watch tells of the time without inputs.
        same "$(jq -r .type events | grep -v -x gap | xargs) $(grep -c 'Forward_Open' frames)" "arrive leave 1"
        kill "$pid" && wait "$pid"
    done
}

@test "only a port that is up can fail the Ethernet check" {
    ethernet() { field '.checks[]? | select(.name == "ethernet").detail'; }
    start_reader xg+eip '{"ports": "empty full"}'
    run -0 rfid-diag -d r --tries 1
    same "$(ethernet) $(field .identity.speed_mbit)" "full duplex on port 2 100"
    start_reader hf+eip '{"ports": "full guessed"}'
    run -1 --separate-stderr rfid-diag -d r --tries 1
    contains "$(ethernet)" "negotiation failed on port 2"
}

@test "terms that the user has given are kept, and an idle connection keeps its header" {
    start_reader cbx+eip '{"least-rpi": "30ms"}'
    same "$(rfid-diag -d r,node=1,io=cyclic --tries 1 | jq .identity.rpi_ms)" 40
    refuses 5 "try a longer rpi=" rfid-read -d r,io=cyclic,rpi=10ms -n 2
    start_reader xg+eip '{"output-header": "no"}'
    refuses 5 "0127h: the output size is wrong" rfid-read -d r,io=cyclic -n 2
    # These 50 bytes with no headers are as long as 46 with both.
    start_reader hf+eip '{"module": 46, "io1": "output", "io2": "output", "output-header": "no", "tell-sizes": "no", "tell-input": "no"}'
    refuses 5 "headers=" rfid-read -d r -n 2 --take-over
}
