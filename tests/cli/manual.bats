#!/usr/bin/env bats
# Help, manual pages, completions, and the tools at a terminal.

load ../helpers

build=${RFID_BIN:-$top/build/bin}/..
tools() { basename -a "$build"/bin/rfid-*; }
page() { MANWIDTH=80 man -M "$build/man" "$@"; }

screen() { tmux -S tmux.socket capture-pane -p -e; }
has_ended() { screen | grep -q 'ended [0-9]'; }

# at_terminal COMMAND: what an 80-column terminal shows once it has ended, colours as escapes.
at_terminal() {
    tmux -S tmux.socket -f /dev/null new-session -d -x 80 -y 100 "$1; echo ended \$?; sleep 60"
    eventually has_ended
    screen
    tmux -S tmux.socket kill-server
    eventually eval '! tmux -S tmux.socket has-session 2>/dev/null'
}

@test "each tool has --help with examples that fits 80 columns, and --version" {
    for tool in $(tools); do
        run -0 "$tool" --help
        contains "$output" "Examples:"
        same "$(awk 'length > 80' <<<"$output")" ""
        [[ $("$tool" --version) == "$tool (rfid-utils) "[0-9]* ]]
    done
}

@test "each tool's page has all its flags, and every page that one points to exists" {
    for tool in $(tools); do
        text=$(page 1 "$tool")
        for flag in $("$tool" --complete --); do contains "$text" "$flag"; done
    done
    grep -h -o -E '\*rfid-[a-z-]+\*\([157]\)' "$top"/man/*.scd | tr -d '*)' | sort -u >pages
    while IFS='(' read -r name section; do test -f "$build/man/man$section/$name.$section"; done <pages
}

@test "rfid-devices(5) has every link" {
    text=$(page 5 rfid-devices)
    for link in $(rfid-read --complete -d ''); do contains "$text" "$link"; done
}

@test "bash completes flags, names, links, keys, values and settings, for every tool" {
    start_sim --link xg-rtu
    # shellcheck source=completions/rfid-utils.bash
    source "$top/completions/rfid-utils.bash"
    offers() { COMP_LINE=$1 COMP_POINT=${#1} && { _rfid_utils || true; } && echo "${COMPREPLY[*]}"; }
    same "$(offers 'rfid-write --dr')" --dry-run
    same "$(offers 'rfid-read -d xg-')" xg-rtu
    same "$(offers 'rfid-read -d cbx+mo')" cbx+modbus:
    same "$(offers 'rfid-read -d xg+rtu:/dev/ttyS0,ba')" /dev/ttyS0,baud=
    same "$(offers 'rfid-read -d xg-rtu,parity=o')" odd
    same "$(offers 'rfid-ctl -d xg-rtu sle')" sleep
    for tool in $(tools); do
        complete -p "$tool"
        grep -q -w -e "$tool" "$top/completions/_rfid-utils"
    done
}

@test "fish and zsh complete too" {
    for tool in $(tools); do
        same "$(HOME=$PWD fish -c "source $top/completions/rfid-utils.fish; complete -C '$tool --vers'")" --version
    done
    cat >typed.zsh <<END
zmodload zsh/zpty
zpty shell zsh -f
zpty -w shell "fpath=($top/completions \\\$fpath); autoload compinit; compinit -u -D"
zpty -w -n shell \$'rfid-diag -o ju\t'
zpty -r shell seen '*junit*'
END
    timeout 60 zsh typed.zsh
}

@test "a terminal gets text in colour within 80 columns, and none under NO_COLOR" {
    start_sim --link xg-tcp
    commands='rfid-scan --all; rfid-write --all --dry-run 01; rfid-diag --all; rfid-ctl --all; rfid-plan tags'
    contains "$(at_terminal "unset NO_COLOR; $commands")" $'\e[32m'
    run -0 at_terminal "export NO_COLOR=1; $commands"
    [[ $output != *$'\e'* && $output == *"+00000000  01"*"no fault found"* ]]
    same "$(awk 'length >= 80' <<<"$output")" ""
}

@test "no tool sits silently waiting on a terminal" {
    start_sim --link xg-tcp
    for command in rfid-{read,write,scan,diag,ctl} 'rfid-write -d xg-tcp' 'rfid-cbx decode' 'rfid-pb-handshake join'; do
        contains "$(at_terminal "$command")" "ended 2"
    done
}

@test "a long transfer shows a progress bar, only on a terminal" {
    start_scene '{"paced": true, "tags": {"a": {"size": 2000}}, "readers": {"r": {"link": "xg+tcp", "nodes": {"1": "a"}}}}'
    contains "$(script -q -c 'rfid-read -d r >/dev/null' /dev/null)" "s left"
    same "$(rfid-read -d r 2>&1 >/dev/null)" ""
}

@test "a watch shows a live RSSI bar on a terminal, and refuses a reader that has no RSSI" {
    start_sim --link hf-eip --link xg-tcp
    background script -q -f -c 'exec rfid-scan -d hf-eip --watch --rssi' shown </dev/null >/dev/null
    eventually grep -q 'RSSI   5 \[###' shown
    refuses 5 "gives no RSSI" rfid-scan -d xg-tcp --watch --rssi
}
