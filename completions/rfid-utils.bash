# shellcheck shell=bash
# Each tool works out its own completions from its option table.

_rfid_utils() {
    local line=${COMP_LINE:0:COMP_POINT} words choices
    read -r -a words <<<"$line"
    [[ $line != *[[:space:]] ]] || words+=("")
    mapfile -t choices < <("${words[0]}" --complete "${words[@]:1}" 2>/dev/null)
    if [[ ${choices[0]-} == :files ]]; then
        compopt -o default 2>/dev/null
        COMPREPLY=()
        return
    fi
    [[ ${choices[0]-} != *[:=] ]] || compopt -o nospace 2>/dev/null
    # Bash replaces only what follows the word's last ':' or '='.
    local kept=${words[-1]%"${words[-1]##*[:=]}"}
    COMPREPLY=("${choices[@]#"$kept"}")
}

complete -F _rfid_utils rfid-{addr,auto,cbx,ctl,diag,lock,pb-handshake,plan,read,scan,sim,write}
