#!/usr/bin/env bats

load ../helpers

setup() {
    common_setup
    cp "$top"/tests/data/fields/* .
    part=02070302413100000000012C
}

pallet() { rfid-fields -l pallet.csv "$@"; }

# A reader r with the tag a before it, and b, c and d at hand.
bench() {
    start_scene '{"tags": {"a": {"uid": "E00401000000000A", "text": "GEARBOX"}, "b": {"uid": "E00401000000000B"},
                           "c": {"uid": "E00401000000000C"}, "d": {"uid": "E00401000000000D"}},
                  "readers": {"r": {"link": "xg+tcp", "nodes": {"1": "a"}}}}'
}

serial_on() { sim dump "$1" | cut -c 37-48; }
commission() { rfid-scan -d r | pallet --rows serials.csv --log done.json; }

@test "--list gives offsets, whatever the file's suffix or encoding" {
    sed 's/$/\r/' part.udt | iconv -t UTF-16 >part.L5X
    run -0 rfid-fields -l part.L5X --list -a 100 rework qty
    same "$output" '{"type":"field","name":"Rework","address":100,"bit":1,"length":1,"kind":"BOOL"}
{"type":"field","name":"Qty","address":108,"length":4,"kind":"DINT"}'
    tr , ';' <pallet.csv | sed 's/12\.0/12/; s/12\./12,/' | iconv -t cp1252 >saved
    same "$(rfid-fields -l saved --list -o csv)" "$(pallet --list -o csv)"
}

@test "types come from several files, and an enumeration goes by name" {
    refuses 2 "'E_State' is in none" rfid-fields -l ST_Carrier.TcDUT --list
    files=(-l ST_Carrier.TcDUT -l E_State.TcDUT -l Limits.TcGVL)
    rfid-fields "${files[@]}" state=tested mass=1 'steps[2]=258' <<<"$(printf '%048d' 0)" >edited
    same "$(jq -r .data edited)" 0600000000000000000000000000F03F0000020100000000
    contains "$(rfid-fields "${files[@]}" -o text <edited)" "Tested (6)"
    same "$(rfid-fields "${files[@]}" STEPS <edited | jq -c .values)" '{"steps[1]":0,"steps[2]":258}'
}

@test "what neither file nor flag tells is named" {
    refuses 2 "byte order of 'Qty'" rfid-fields -l part.st <<<"$part"
    refuses 2 "no layout is given" rfid-fields --list
    refuses 2 "it is no layout" rfid-fields -l serials.csv --list
    printf 'SQLite format 3\0' >other.db
    refuses 2 "it is binary" rfid-fields -l other.db --list
    refuses 2 "did you mean 'Part'" rfid-fields -l part.L5X --type Prat --list
    refuses 2 "must be even" rfid-fields -l part.st --order modicon -a 1 --list
    refuses 2 "no one-byte letters" pallet --encoding utf-16le --list
}

@test "a file past its limit is refused in little memory" {
    { echo '<RSLogix5000Content>' && yes | head -c 70000; } >huge && truncate -s 129M huge
    yes | head -c 70000 >long && truncate -s 17M long
    refuses 2 "larger than 128 MiB" /usr/bin/time -q -f %M -o peak rfid-fields -l huge --list
    (($(<peak) < 20000))
    refuses 2 "larger than 16 MiB" pallet --rows long --dry-run
    refuses 2 "larger than 16 MiB" rfid-fields -l <(yes) --list
}

@test "a log of 4 GiB is refused, and not taken for an empty one" {
    truncate -s 4G done.json
    refuses 2 "larger than 256 MiB" pallet --rows serials.csv --log done.json </dev/null
    same "$(stat -c %s done.json)" 4294967296
}

@test "hex must cover the fields, and a record gives those that it does" {
    same "$(rfid-fields -l part.udt <<<"$part")" \
        '{"type":"fields","values":{"Good":false,"Rework":true,"Line":7,"Lot":"A1","Qty":300}}'
    same "$(rfid-fields -l part.udt -a 2 qty <<<"FFFF$part" | jq .values.Qty)" 300
    same "$(rfid-fields -l part.udt -a 2 qty=1 <<<"$part" | jq .address)" 2
    refuses 2 "'Qty' lies in bytes 8-11" rfid-fields -l part.udt <<<"${part:0:20}"
    record='{"type":"data","device":"xg+tcp:unreachable.invalid","uid":"E0040100","time":"T","address":8,"data":"0000012C"}'
    same "$(rfid-fields -l part.udt <<<"$record")" \
        '{"type":"fields","device":"xg+tcp:unreachable.invalid","uid":"E0040100","time":"T","values":{"Qty":300}}'
    refuses 2 "'Line' lies in" rfid-fields -l part.udt line=1 <<<"$record"
    refuses 1 "Qty is 300, not 3" rfid-fields -l part.udt --check qty=3 <<<"$record"
    refuses 6 "as --uid asks" rfid-fields -l part.udt --uid E0040101 <<<"$record"
}

@test "invalid bytes give null and status 1, and neither they nor a bad record stop the rest" {
    run -1 --separate-stderr rfid-fields -l part.udt lot < <(printf '{"address":2,"data":"%s"}\n' 0309414243 0G 0301414243)
    same "$(field '[.type, .values.Lot, .invalid.Lot] | @csv')" '"fields",,"its length is 9, but its capacity 3"
"error",,
"fields","A",'
    run -3 rfid-fields -l part.udt <<<'{"type":"error","error":"no-tag","message":"gone"}'
}

@test "text from a tag stays text in CSV and on a terminal" {
    printf '{"uid":"E0040100","address":0,"data":"%s"}\n' 3D312B3100000000FFFFFFFF 1B5B324A222CC400 >records
    same "$(pallet lot count -o csv <records)" "device,uid,time,lot,count
,E0040100,,'=1+1,-1
"',E0040100,,"\x1B[2J"",Ä",'
    [[ $(pallet -o text <records) != *$'\e'* ]]
}

@test "a write by name is verified on every link, and keeps all else" {
    start_sim
    for tag in $(rfid-scan --all | jq -r .alias | uniq); do sim load "$tag" 0 47454152424F5821000000FFF1AA; done
    run -0 pallet --all lot=AXLE count+=1 rework=true key=BEEF
    same "$(field '[.values, .before, .verified] | tojson' | uniq -c | xargs -d '\n')" \
        '     12 [{"lot":"AXLE","count":256,"rework":true,"key":"BEEF"},{"lot":"GEARBOX!","count":255,"rework":false,"key":"0000"},true]'
    for tag in $(field .alias); do same "$(sim dump "$tag" | cut -c 1-28,199-206)" 41584C450000000000000100F9AA00BEEF00; done
}

@test "a read asks only for the bytes of its fields" {
    bench
    run -0 --separate-stderr pallet -d r -v key count
    same "$(field '.values | tojson')" '{"key":"0000","count":0}'
    # The Modbus reads below the station's own registers: address and count, in words.
    same "$(sed -n -E 's/.* > (.. ){7}03 ([0-7].) (..) (..) (..)  .*/\2\3:\4\5/p' <<<"$stderr" | xargs)" "0004:0002 0032:0001"
}

@test "--dry-run, --check and a value that does not fit change nothing" {
    bench
    sim load a 0 41584C4500FFFFFF7FFFFFFF
    contains "$(pallet -d r --dry-run lot=B -o text)" '"AXLE" -> "B"'
    run -0 pallet -d r --check lot=AXLE
    refuses 1 'lot is "AXLE", not "B"' pallet -d r --check lot=B
    refuses 2 "count: 2147483647 + 1 is outside" pallet -d r lot=B count+=1
    refuses 2 "holds 8" pallet -d r count=1 lot=GEARBOXES
    refuses 5 "past" pallet -d r -a 200 lot=B key=0102
    refuses 6 "not E00401000000000B" pallet -d r --uid E00401000000000B lot=B
    same "$(sim written a)" 0
}

@test "counting from several processes loses no count" {
    start_sim --link xg-rtu
    seq 8 | xargs -P 4 -I {} rfid-fields -l pallet.csv -d xg-rtu count+=1 >/dev/null
    same "$(pallet -d xg-rtu count | jq .values.count)" 8
}

@test "a write that stops early says which fields are written, and how to finish" {
    bench
    sim wear a 100
    refuses 1 "written: count; in doubt: key; counting again may count twice, so finish it with count=5" \
        pallet -d r count+=5 key=BEEF
    same "$(field '[.written_fields, .doubtful_fields] | tojson')" '[["count"],["key"]]'
}

@test "records lead to the tag, and edited data goes back through rfid-write" {
    bench
    same "$(rfid-scan -d r --watch --count 1 | pallet lot | jq -c '[.values.lot, has("time")]')" '["GEARBOX",true]'
    rfid-read -d r | pallet lot=AXLE >edited
    same "$(sim written a)" 0
    rfid-write <edited
    same "$(pallet -d r lot | jq -r .values.lot)" AXLE
}

@test "each new tag gets the next row, one that comes back none, and the last ends the run" {
    bench
    background bash -c 'rfid-scan -d r --watch | rfid-fields -l pallet.csv --rows serials.csv rework=1' >out 2>err
    eventually has_lines out 1
    sim swap r b && eventually has_lines out 2
    sim swap r a && eventually grep -q "has row 1 already" err
    sim swap r c
    ends_with 0
    same "$(jq -r '[.row, .uid[-1:], .values.lot, .values.rework] | join(" ")' out | xargs)" "1 A Träger true 2 B A,B true 3 C AXLE true"
    same "$(serial_on a) $(serial_on b) $(serial_on c)" "120000000001 120000000002 120000000003"
}

@test "a bad last row stops commissioning before the first tag" {
    bench
    echo '1.2E+11,B,1,0' >>serials.csv
    refuses 2 "row 5, column A (serial)" commission
    same "$(sim written a)" 0
    [[ ! -e done.json ]]
}

@test "a row in doubt stays with its tag" {
    bench
    sim wear a 23
    run -1 commission
    contains "$output" "in doubt: serial"
    same "$(jq -r .type done.json | xargs)" "commissioning reserved"
    sim swap r b && commission
    sim swap r c && commission
    sim swap r d
    refuses 1 "row 1 waits for tag E00401000000000A" commission
    same "$(serial_on b) $(serial_on c) $(sim written d)" "120000000002 120000000003 0"
}

@test "a finished tag that gets the next row's bytes is in doubt until it is rewritten" {
    bench
    sed -i '$d' serials.csv
    commission
    cp done.json first.json
    finished=$(sim dump a)
    # The swap comes one request later each time, until it meets the write.
    for request in {1..20}; do
        cp first.json done.json
        sim swap r b && rfid-scan -d r >arrival
        sim load b 0 "$(printf '%048d' 0)" && sim spare r a >/dev/null
        sim fault r swap at "$request"
        run pallet --rows serials.csv --log done.json <arrival
        [[ $(sim dump a) == "$finished" ]] || break
    done
    same "$status $(pallet -d r lot | jq -r .values.lot)" "6 A,B"
    contains "$output" "0 of 2 done"
    sim swap r b
    contains "$(commission 2>&1)" "1 of 2 done; row 1 waits for tag E00401000000000A"
    sim swap r a && commission
    same "$(sim dump a) $(serial_on b)" "$finished 120000000002"
    contains "$(commission 2>&1)" "all 2 rows are on tags already"
}

@test "a finished tag that comes back with other values is reported, and rewritten the next time" {
    bench
    commission
    sim load a 23 09
    run -1 commission
    contains "$output" "no longer holds row 1: serial is 120000000009"
    same "$(serial_on a) $(tail -n 1 done.json | jq -r .type)" "120000000009 doubtful"
    commission
    same "$(serial_on a)" 120000000001
}

@test "a log goes on only with the same address, byte order and layout" {
    bench
    printf '%s\n' qty 0 1 >rows.csv
    command=(rfid-fields -d r --rows rows.csv --log done.json --wait 10ms)
    run -3 "${command[@]}" -l part.udt
    sim swap r b
    refuses 2 'DINT at 8-11, big", which is now "DINT at 10-13, big' "${command[@]}" -l part.udt -a 2
    refuses 2 'which is now "DINT at 8-11, little' "${command[@]}" -l part.udt --order little
    refuses 2 'which is now "INT at' "${command[@]}" -l <(sed 's/DInt/Int/i' part.udt)
    same "$(sim written b)" 0
    run -0 "${command[@]}" -l part.udt
}

@test "repeated rows and a record that covers no field give a warning" {
    printf '%s\n' count,lot 16,A 16,B 0x10,A >rows.csv
    run -0 --separate-stderr pallet --rows rows.csv --dry-run
    contains "$stderr" "row 4 repeats row 2"
    run -0 --separate-stderr pallet --rows serials.csv --dry-run
    same "$stderr" ""
    run -0 --separate-stderr rfid-fields -l part.udt <<<'{"address":100,"data":"0102"}'
    contains "$stderr" "bytes 100-101, and covers no field; those lie in bytes 0-11"
}

@test "a run that is killed in mid-write goes on where it was" {
    start_scene '{"paced": true, "tags": {"a": {}, "b": {}}, "readers": {"r": {"link": "xg+rtu", "nodes": {"1": "a"}}}}'
    printf 'name,address,type\ntext,0,CHAR[250]\n' >long.csv
    printf '%s\n' text "$(pattern 125 1)" "$(pattern 125 2)" >rows.csv
    command=(rfid-fields -l long.csv -d r --rows rows.csv --log done.json)
    background "${command[@]}"
    eventually grep -q -s reserved done.json
    refuses 4 "another run" "${command[@]}"
    kill -KILL "$pid" && ends_with 137
    printf '{"type":"do' >>done.json
    sim swap r b
    background "${command[@]}" >out
    eventually has_lines out 1
    sim swap r a
    ends_with 0
    same "$(sim dump a | head -c 500 | xxd -r -p) $(sim dump b | head -c 500 | xxd -r -p)" "$(tail -n 2 rows.csv | xargs)"
    same "$(jq -r 'select(.type == "done").row' done.json | sort | xargs)" "1 2"
}

@test "a log of version 1 goes on, with its rows in any form but not with others" {
    bench
    cp log-1.json done.json
    sed -i 2d serials.csv
    refuses 2 "add rows only at the end" commission
    printf 'Lot;Serial;Mass;Passed\r\nTr\xe4ger;120000000001;1,50;WAHR\r\nA,B;120000000002;20,25;0\r\n' >serials.csv
    refuses 2 "no commissioning log" pallet -d r --rows "$top/tests/data/fields/serials.csv" --log part.udt
    cmp part.udt "$top/tests/data/fields/part.udt"
    sim swap r b && commission
    same "$(serial_on b) $(sim written a)" "120000000002 0"
    contains "$(commission 2>&1)" "all 2 rows are on tags already"
}

@test "a terminal shows how far commissioning is, and what to do" {
    bench
    background script -q -f -c 'exec rfid-fields -l pallet.csv -d r --rows serials.csv' shown </dev/null >/dev/null
    eventually grep -q -s "1 of 3 done: bring the next tag" shown
}

@test "completion offers the layout's names" {
    same "$(rfid-fields --complete -l part.udt L | xargs)" "Line Lot"
    same "$(rfid-fields --complete --layout=part.st -d r '' | xargs)" "Good Qty Lot Line"
    same "$(rfid-fields --complete -l missing '')" ""
}
