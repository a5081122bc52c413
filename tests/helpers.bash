# shellcheck shell=bash
# For every bats file: `load ../helpers`. Each test starts in an empty folder with the built tools on its PATH.

bats_require_minimum_version 1.5.0
top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PATH=${RFID_BIN:-$top/build/bin}:$PATH

# A file with a setup or teardown of its own calls these from there.
common_setup() {
    cd "$BATS_TEST_TMPDIR" || return
    export XDG_RUNTIME_DIR=$BATS_TEST_TMPDIR
    started=()
}

common_teardown() {
    local i
    for ((i = ${#started[@]} - 1; i >= 0; i--)); do
        kill "${started[i]}" 2>/dev/null && wait "${started[i]}" 2>/dev/null
    done
    return 0
}

setup() { common_setup; }
teardown() { common_teardown; }

# background COMMAND... leaves its id in $pid, and ends it after the test.
background() {
    "$@" <&0 3>&- &
    pid=$!
    started+=("$pid")
}

# ends_with STATUS waits for the last background command.
ends_with() {
    local ended=0
    wait "$pid" || ended=$?
    same "$ended" "$1"
}

# eventually COMMAND... waits until the command succeeds.
eventually() {
    local deadline=$((SECONDS + 30))
    until "$@"; do
        ((SECONDS < deadline)) || { echo "never came true: $*" >&2 && return 1; }
        sleep 0.02
    done
}

# start_sim ARGUMENT... runs rfid-sim beside the test, so that its readers go by name.
start_sim() {
    export RFID_DEVICES=$BATS_TEST_TMPDIR/devices
    : >"$RFID_DEVICES"
    background rfid-sim "$@" </dev/null >"$RFID_DEVICES"
    eventually grep -q -E '^# ready|"error"' "$RFID_DEVICES"
    RFID_SIM=$(sed -n 's/^# ready: RFID_SIM=//p' "$RFID_DEVICES")
    export RFID_SIM
}

# start_scene JSON: the same with a scene, to which it adds the version.
start_scene() {
    jq '{version: 1} + .' <<<"$1" >"$BATS_TEST_TMPDIR/scene.json"
    start_sim --scene "$BATS_TEST_TMPDIR/scene.json"
}

sim() { rfid-sim --send "$*"; }

# The device string of a simulated reader, and what follows its colon.
device_of() { sed -n "s/^$1 //p" "$RFID_DEVICES"; }
place_of() { device_of "$1" | cut -d: -f2- | cut -d, -f1; }

free_port() {
    /usr/bin/python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

# same ACTUAL EXPECTED
same() {
    [[ $1 == "$2" ]] || { printf 'got:      %s\nexpected: %s\n' "$1" "$2" >&2 && return 1; }
}

# contains TEXT PART
contains() {
    [[ $1 == *"$2"* ]] || { printf 'got:    %s\nlacking: %s\n' "$1" "$2" >&2 && return 1; }
}

# field FILTER: jq on the $output of the last `run`.
field() { jq -r "$1" <<<"$output"; }

# refuses STATUS PART COMMAND...: it fails so, with one line on stderr that holds PART, and with an error record.
refuses() {
    local expected=$1 part=$2 words=(- check-failed bad-input no-tag link refused wrong-tag)
    shift 2
    run --separate-stderr "$@"
    same "$status" "$expected" || { echo "$stderr" >&2 && return 1; }
    contains "$stderr" "$part" && same "${#stderr_lines[@]}" 1 &&
        same "$(field 'select(.type == "error").error')" "${words[expected]}"
}

# has_lines FILE N
has_lines() { (($(wc -l <"$1") >= $2)); }

# pattern LENGTH [SEED]: that many bytes of repeatable hex with no zeros and no short period.
pattern() {
    awk -v n="$1" -v x="${2:-1}" 'BEGIN { while (n--) { x = (x * 75 + 74) % 65537; printf "%02X", x % 255 + 1 } print "" }'
}

needs_network_namespace() {
    unshare -rn ip link add name near type veth peer name far 2>/dev/null || skip "cannot make a network namespace"
}

# in_network_namespace COMMAND... runs it where only loopback exists, and no packet can leave.
in_network_namespace() { unshare -rn sh -ec 'ip link set lo up; exec "$@"' - "$@"; }
