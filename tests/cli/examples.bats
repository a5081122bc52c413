#!/usr/bin/env bats
# Every example in the README and in the recipes of rfid-utils(7); those for a whole plant are in slow/plant.bats.

load ../helpers

setup() {
    common_setup
    start_scene '{
        "tags": {"pallet": {"uid": "E007000011223344", "text": "LOT 42, GEARBOX HOUSING"}, "copy": {}, "third": {}, "fourth": {}},
        "readers": {"bus": {"link": "xg+rtu", "nodes": {"1": null, "3": "pallet"}},
                    "gate": {"link": "cbx+tcp", "nodes": {"1": null, "2": "copy"}},
                    "head1": {"link": "hf+eip", "nodes": {"1": "third"}}}}'
    cp "$top/cmd/demo.udt" pallet.udt
    printf '%s\n' lot,count A17,1 A18,2 >serials.csv
    bus=$(device_of bus)
    echo "press3 $bus,node=3" >>"$RFID_DEVICES"
}

# shellcheck disable=SC2016
readme_session() { sed -n '/^```console/,/^```$/{/^```/!p}' "$top/README.md"; }

@test "the README's session is what a terminal really shows" {
    readme_session | sed '/^\$ rfid-sniff/,$d' | sed "s|/dev/ttyUSB0|$(place_of bus)|" >expected
    while read -r command; do
        echo "\$ $command"
        NO_COLOR=1 script -q -e -c "$command" /dev/null </dev/null | sed 's/.*\x1b\[K//; s/\r$//; /: waiting for /d'
    done < <(sed -n 's/^\$ //p' expected) >shown
    has_lines shown 8
    diff expected shown
    rfid-sim -- rfid-read --all
}

@test "the README's sniffer shows the same, but for the times" {
    start_scene '{"tags": {"pallet": {"uid": "E007000011223344", "text": "LOT 42, GEARBOX HOUSING"}},
        "readers": {"line": {"link": "xg+rtu", "nodes": {"1": null}, "plc": {"kind": "quick", "program": "uid"}}}}'
    readme_session | sed -n '/^\$ rfid-sniff/,$p' | sed "s|/dev/ttyUSB1|$(place_of line)|" >session
    read -r -a command < <(sed -n 's/^\$ //p' session)
    background "${command[@]}" -o text >shown 2>notices
    eventually grep -q baud notices
    asked() { sim account line | jq .asked; }
    has_asked() { (($(asked) > $1)); }
    eventually has_asked $(($(asked) + 5))
    sim put line pallet
    eventually has_lines shown 3
    sim take line
    eventually has_lines shown 4
    timeless() { sed -E 's/^[0-9:.]+Z//; s/after [0-9]+ ms//'; }
    diff <(sed 1d session | timeless) <(cat notices shown | timeless)
}

# until_it_prints TEXT COMMAND: runs an endless recipe, and then ends it as Ctrl-C would.
until_it_prints() {
    : >printed
    background setsid env --default-signal=INT bash -c "$2" >printed
    eventually grep -q -F -e "$1" printed
    kill -INT -- "-$pid"
    wait "$pid" || true
}

@test "every recipe works" {
    cp "$top/tests/data/toggle/long-response.txt" trace.txt
    sed -n '/^# RECIPES/,/^# A WHOLE PLANT/s/^\$ //p' "$top/man/rfid-utils.7.scd" >recipes
    has_lines recipes 15
    while read -r command; do
        echo "$command"
        case $command in
            *--for\ 8h) bash -c "${command%8h}1s" ;;
            *--aim) until_it_prints '"good_reads":1' "$command" ;;
            *--watch*) until_it_prints '"verified":true' "$command" ;;
            rfid-auto*) until_it_prints written "$command" ;;
            rfid-sniff\ -d*) timeout --preserve-status -s INT 0.5 bash -c "$command" ;;
            *--expect-tag*) sim put bus:1 fourth && bash -c "$command" ;;
            *) bash -o pipefail -c "$command" ;;
        esac </dev/null
    done <recipes
    same "$(sim dump copy | cut -c 1-6) $(sim dump third | cut -c 17-26)" "4C4F54 4C4F543432"
    same "$(rfid-addr -d bus,node=7 | jq .node)" 7
    same "$(xmllint --xpath 'concat(count(//testsuite), /testsuites/@failures)' readers.xml)" 30
    same "$(jq -r .device gate.json | uniq | sed 's/.*,//' | xargs)" "node=1 node=2"
}
