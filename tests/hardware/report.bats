#!/usr/bin/env bats
# tests/run --device, with a simulated reader standing in for a real one.

load ../helpers

setup() {
    common_setup
    start_sim --link xg-tcp
    sim load xg-tcp 0 "$(pattern 256)"
}

# Without this bats's own settings, which the one inside would take for its own.
report() { env -i PATH="${PATH//$BATS_LIBEXEC:/}" RFID_DEVICES="$RFID_DEVICES" "$BATS_TEST_DIRNAME/report" "$@"; }

@test "without a scratch range it writes nothing, and judges each assumed fact" {
    run -0 report --device xg-tcp
    same "$(sim written xg-tcp)" 0
    same "$(grep -A 1 -E '^(uid-order|swap)=' rfid-report/report.txt | grep -o -E '^    [a-z ]+' | xargs)" "not tested confirmed"
    tshark -r rfid-report/read.pcapng -Y modbus | grep -q .
    [[ ${lines[-1]} =~ ^[1-9]\ passed,\ 0\ failed$ ]]
}

@test "with one it writes there, and puts the bytes back" {
    run -2 report --device xg-tcp --scratch 9:4
    run -0 report --device xg-tcp --scratch 9:8
    (($(sim written xg-tcp) > 0))
    same "$(sim dump xg-tcp)" "$(pattern 256)"
}
