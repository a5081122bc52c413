"""Each benchmark measures ours beside what it is compared with, in one run, against rfid-sim."""

import json
import math
import random
import resource
import statistics
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import chdir
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from rig import (Json, Scene, cost, footprint, median, processor_seconds, reader, records, row, running, scene,
                 seconds, tag, typical)

EEPROM, FERAM_2K, FERAM_8K = "XGHB221346", "XGHB440245", "XGHB440845"
PYTHON = "/usr/bin/python3"
RELEASE_1 = "3dea5f5"


def cold_start() -> None:
    for paced, name in ((False, "a station that answers at once"), (True, "8 ms of tag access")):
        with scene({"r": reader("xg+tcp", {1: "a"})}, {"a": tag(FERAM_8K, 16)}, paced) as sim:
            port = sim.place("r").split(":")[1]
            ours = typical(f"rfid-read -d {sim.devices['r']} -n 16", 100)
            mbpoll = typical(f"mbpoll -0 -1 -r 0 -c 8 -p {port} 127.0.0.1", 100)
            bare = typical(f"bare-client {port}", 100)
            script = f"import pymodbus.client as m; m.ModbusTcpClient('127.0.0.1', {port}).read_holding_registers(0, 8, 1).registers"
            python = typical([PYTHON, "-c", script], 5)
        row(f"cold start to 16 bytes over Modbus TCP, with {name}",
            f"{ours * 1e3:.1f} ms, {ours / mbpoll:.2f} of mbpoll's {mbpoll * 1e3:.1f} ms; "
            f"bare libmodbus {bare * 1e3:.1f} ms ({bare / mbpoll:.2f}), pymodbus {python * 1e3:.0f} ms",
            "at most 0.35 of mbpoll's time", ours / mbpoll <= 0.35)


def large_tag() -> None:
    parts = [(first, min(123, 4096 - first)) for first in range(0, 4096, 123)]
    limit = sum((8 + 5 + 2 * words) * 11 / 115200 + 2 * 0.00175 + 0.006 + 0.00025 * words for _, words in parts)
    with scene({"r": reader("xg+rtu", {1: "a"})}, {"a": tag(FERAM_8K, 8192)}) as sim:
        first = seconds("rfid-read -d r,baud=115200 -n 8192")
        ours = typical("rfid-read -d r,baud=115200 -n 8192")
        whole = typical("rfid-read -d r,baud=115200")
        mbpoll = sum(seconds(f"mbpoll -m rtu -b 115200 -0 -1 -r {at} -c {words} {sim.place('r')}") for at, words in parts)
        python = seconds([PYTHON, "-c", f"import pymodbus.client as m; c = m.ModbusSerialClient('{sim.place('r')}', baudrate=115200)\n"
                          f"for at, words in {parts}: c.read_holding_registers(at, words, 1).registers"])
    row("an 8 KiB FeRAM tag at 115200 baud",
        f"{limit / ours:.3f} of the limit of {limit:.2f} s; finding the end too {limit / whole:.3f}; an mbpoll loop "
        f"{limit / mbpoll:.2f}, pymodbus {limit / python:.2f}; the first listen adds {(first - ours) * 1e3:.0f} ms",
        "at least 0.98 of the limit", limit / ours >= 0.98)


def restore() -> None:
    pallet = tag(EEPROM, 256)
    for link, keys in (("xg+tcp", ""), ("xg+rtu", ",baud=115200"), ("xg+rtu", ",baud=19200")):
        with scene({"r": reader(link, {1: "a"})}, {"a": pallet}) as sim:
            command = f"rfid-write -d r{keys} {pallet['data']}"

            def spoil_and_restore() -> float:
                for address in (10, 101, 200):
                    sim.command(f"load a {address} {bytes.fromhex(pallet['data'])[address] ^ 0xFF:02X}")
                return seconds(command)

            ours = median(spoil_and_restore, 3)
            written = int(sim.command("written a")) // 4
            blind = typical(command + " --blind", 1)
        row(f"a verified restore of 256 EEPROM bytes with 3 changed, on {link}{keys}",
            f"{ours * 1e3:.0f} ms, {blind / ours:.1f} times faster than --blind; {written} bytes written",
            "4 times faster, with at most 12 bytes written", blind / ours >= 4 and written <= 12)


def sweep() -> None:
    nodes: dict[int, str | None] = {1: "a", 12: None}
    with scene({"r": reader("xg+rtu", nodes), "slow": reader("xg+rtu", nodes, finding_baud=20, delay="150ms")},
               {"a": tag(EEPROM, 1)}) as sim:
        ours = typical("rfid-scan -d r")
        mbpoll = seconds(f"mbpoll -m rtu -a 1:15 -0 -1 -r 32768 {sim.place('r')}", status=1)
        found = [record.get("node") for record in records("rfid-scan -d slow")]
    row("a sweep of 15 addresses at 19200 baud, two answering",
        f"{ours:.2f} s, {mbpoll / ours:.1f} times faster than mbpoll; slow stations that are finding their baud rate: found {found}",
        "8 times faster, missing none", mbpoll / ours >= 8 and found == [1, 12])


def many_readers() -> None:
    with scene({f"r{i}": reader("xg+tcp", {1: f"t{i}"}) for i in range(32)},
               {f"t{i}": tag(FERAM_2K, 2000, i) for i in range(32)}):
        ratio = typical("rfid-read --all -n 2000", 1) / typical("rfid-read -d r0 -n 2000", 1)
    row("2000 bytes from each of 32 readers", f"{ratio:.2f} times as long as from one", "at most 1.2", ratio <= 1.2)


def gateway_nodes() -> None:
    nodes: dict[int, str | None] = {node: f"t{node}" for node in range(1, 17)}
    tags = {f"t{node}": tag(EEPROM, 256, node) for node in nodes}
    every = "".join(f" -d g,node={node}" for node in nodes)
    with scene({"g": reader("cbx+tcp", nodes, answer_delay="60ms", subnet_time="no")}, tags):
        ratio = typical("rfid-read -n 16" + every) / typical("rfid-read -n 16 -d g")
    row("16 gateway nodes that take 60 ms to answer", f"{ratio:.2f} times as long as one", "at most 2", ratio <= 2)

    with scene({"g": reader("cbx+tcp", nodes)}, tags):
        ours = typical("rfid-read -n 256" + every, 1)
    # Two commands and responses of 12 bytes carry the data.
    data_only = 16 * (256 + 4 * 12) * 10 / 9600
    row("256 bytes from each of a gateway's 16 nodes",
        f"{data_only / ours:.2f} of the subnet's limit for the data alone",
        "at least 0.9 of the limit for the data alone", data_only / ours >= 0.9)


def cycles() -> None:
    # The device, what marks an input in -v, frames to a cycle, and the fewest cycles for so many bytes.
    # With the counter handshake each part brings the UID, 8 bytes, since the gateway counts no tags. OnDemand
    # polls the gateway's own node in the same cycle, so only node 1's area is counted.
    links: list[tuple[str, str, str, int, Callable[[int], int]]] = [
        ("hf+eip", "", "(input", 1, lambda size: math.ceil(size / 160)),
        ("cbx+eip", ",io=cyclic", "(input", 1, lambda size: math.ceil(size / (188 - 8))),
        ("cbx+ondemand", "", b"EMS_READ1\0".hex(" ").upper(), 1, lambda size: math.ceil(size / (188 - 8))),
        ("cbx+dp", "", "Data_Exchange answer", 1, lambda size: 2 * math.ceil((size + 12 * math.ceil(size / 168)) / 60)),
        ("cbx+dnet", "", "(inputs from", 14, lambda size: math.ceil(size / (80 - 8))),
        ("xg+utw", "", "(poll", 1, lambda size: math.ceil(size / 126)),
    ]
    for link, keys, mark, frames, fewest in links:
        with scene({"r": reader(link, {1: "a"})}, {"a": tag(FERAM_8K, 8192)}, paced=False):

            def count(size: int) -> float:
                command = f"rfid-read -d r{keys} -n {size} -v".split()
                return subprocess.run(command, capture_output=True, text=True, check=True).stderr.count(mark) / frames

            whole = median(lambda: count(2000), 3)
            further = (fewest(8000) - fewest(2000)) / (median(lambda: count(8000), 3) - whole)
            memory = cost(f"rfid-read -d r{keys} -n 2000").mebibytes
        # The counter handshake must learn the gateway's counters first, and acknowledge its last response.
        ends = 2 if link in ("cbx+eip", "cbx+ondemand", "cbx+dnet") else 0
        guarded = fewest(2000) + 2 * fewest(8) + ends
        row(f"2000 bytes on {link}{keys}",
            f"{whole:.0f} cycles where the data and two identity checks need {guarded}"
            f"{f' ({ends} of them to begin and end the handshake)' if ends else ''}: {guarded / whole:.2f} of that rate, "
            f"and {further:.2f} for further bytes; {memory:.1f} MiB",
            "at least 0.9 of the rate, in under 10 MiB", guarded / whole >= 0.9 and memory < 10)


def blank_tag() -> None:
    for paced, name in ((False, "with a reader that answers in the next cycle"), (True, "at the wire's and the tag's speed")):
        ratios = {}
        for link, keys in (("hf+eip", ""), ("cbx+eip", ",io=cyclic"), ("cbx+ondemand", ""), ("cbx+dp", ""), ("cbx+dnet", "")):
            tags = {"full": tag(FERAM_2K, 2000), "blank": {**tag(FERAM_2K, 2000, 1), "data": "00" * 2000}}
            with scene({name: reader(link, {1: name}) for name in tags}, tags, paced):
                ratios[link + keys] = typical(f"rfid-read -d blank{keys} -n 2000", 1) / typical(f"rfid-read -d full{keys} -n 2000", 1)
        row(f"2000 bytes of a blank tag against random ones, {name}", ", ".join(f"{link} {ratio:.2f}" for link, ratio in ratios.items()))


def watch() -> None:
    with scene({"r": reader("xg+rtu", {1: None})}, {}) as sim, running("rfid-scan -d r,node=1 --watch") as tool:
        seen: dict[str, float] = {}

        def listen() -> None:
            for line in tool.stdout or []:
                seen.setdefault(json.loads(line)["uid"], time.perf_counter())

        threading.Thread(target=listen, daemon=True).start()
        time.sleep(1)
        shown = {}
        for i in range(1000):
            uid = sim.command(f"tag t{i}")
            shown[uid] = time.perf_counter()
            sim.command(f"put r t{i}")
            time.sleep(0.06)
            sim.command("take r")
            time.sleep(0.005 + 0.001 * (i % 17))
        delays = sorted(seen[uid] - at for uid, at in shown.items() if uid in seen)
    row("a watch of 1,000 tags, each there for 60 ms, at 19200 baud",
        f"{1000 - len(delays)} missed; 99th percentile delay {delays[len(delays) * 99 // 100] * 1e3:.0f} ms",
        "none missed", len(delays) == 1000)


def share_of_a_core(command: str, settling: float) -> float:
    with running(command) as tool:
        time.sleep(settling)
        samples = []
        for _ in range(5):
            before = processor_seconds(tool.pid)
            time.sleep(1)
            samples.append(processor_seconds(tool.pid) - before)
        assert tool.poll() is None
    return statistics.median(samples)


def idle_watch() -> None:
    links = subprocess.run(["rfid-sim", "--complete", "--link", ""], capture_output=True, text=True, check=True).stdout.split()
    shares = {}
    for link in links:
        with scene({"r": reader(link, {1: None})}, {}):
            shares[link] = share_of_a_core("rfid-scan -d r,node=1 --watch", 3 if link == "cbx+dnet" else 1)
    with scene({"r": reader("cbx+ondemand", {1: None}, read_delay="50ms")}, {}):
        slower_calls = share_of_a_core("rfid-scan -d r,node=1 --watch", 1)
    with scene({"r": reader("xg+tcp", {1: "a"})}, {"a": tag(EEPROM, 16)}) as sim:
        bare = share_of_a_core(f"bare-client {sim.place('r').split(':')[1]} watch", 1)
    row("an idle watch's share of a core, the median of five seconds",
        ", ".join(f"{link} {share:.2%}" for link, share in shares.items())
        + f"; cbx+ondemand with a read delay of 50 ms {slower_calls:.2%}; a bare libmodbus loop {bare:.2%}",
        "under 1% on every link", max(shares.values()) < 0.01)


def follow(sim: Scene, command: str, procession: str, wanted: int, kind: str) -> tuple[int, int, str]:
    """Tags reported and tags counted as missed, and the tool's footprint early and at the end."""
    with running(command) as tool:
        assert tool.stdout
        time.sleep(1.5)
        sim.command(f"pass r {wanted} {procession}")
        giving_up = threading.Timer(60 + wanted * 0.004 + 90, tool.terminate)
        giving_up.start()
        reported = missed = 0
        sizes = []
        while reported + missed < wanted and (line := tool.stdout.readline()):
            record: Json = json.loads(line)
            reported += record["type"] == kind
            missed += record.get("missed", 0)
            if not sizes and reported + missed >= wanted // 10 or reported + missed >= wanted * 0.9 and len(sizes) == 1:
                sizes.append(footprint(tool.pid))
        giving_up.cancel()
    return reported, missed, ", then ".join(f"{size:.1f} MiB and {descriptors} descriptors" for size, descriptors in sizes)


def moving_tags() -> None:
    for link, procession in (("xg+tcp", "30ms 20ms"), ("cbx+tcp", "60ms 10ms"), ("hf+eip", "45ms 30ms"), ("xg+tcp", "1ms 2ms")):
        fast = procession.startswith("1ms")
        with scene({"r": reader(link, {1: None})}, {}, paced=not fast) as sim:
            reported, missed, sizes = follow(sim, "rfid-auto -d r read:0:4", procession, 1000, "data")
        row(f"rfid-auto on {link}, 1,000 tags with a stay and gap of {procession}", f"{reported} reported, {missed} counted as too fast; {sizes}",
            "all reported or counted" if fast else "all reported", reported + (missed if fast else 0) == 1000)


def long_runs() -> None:
    for link, command, kind in (("xg+tcp", "rfid-scan -d r --watch --interval 0", "arrive"),
                                ("xg+tcp", "rfid-auto -d r read:0:4 --interval 0", "data"),
                                ("cbx+tcp", "rfid-cbx listen -d r", "cbx")):
        with scene({"r": reader(link, {1: None})}, {}, paced=False) as sim:
            reported, missed, sizes = follow(sim, command, "0.3ms 0.1ms", 100_000, kind)
        row(f"{command.split(' -d')[0]} over 100,000 events", f"{reported} reported, {missed} counted as missed; {sizes}")


def troubled_watch() -> None:
    """Tags pass all the time, so any silence of over a second must lie in a gap that the watch has told."""
    readers = {"bus": reader("xg+rtu", {1: None, 2: None}, path="./adapter"), "station": reader("xg+tcp", {1: None}),
               "splitter": reader("xg+tcp", {1: None, 2: None}, splitter="yes"), "gate": reader("cbx+tcp", {1: None, 2: None})}
    places = ["bus:1", "bus:2", "station:1", "splitter:1", "splitter:2", "gate:1", "gate:2"]
    troubles = [("power bus:2 off", "power bus:2 on"), ("fault bus unplug", "fault bus none"),
                ("fault station unplug", "fault station none"), ("power splitter:1 off", "power splitter:1 on"),
                ("power gate:2 off", "power gate:2 on"), ("fault gate unplug", "fault gate none")]
    command = "rfid-scan --watch --interval 1ms -d bus -d station -d splitter,node=1-3 -d gate"
    chance = random.Random(1)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), scene(readers, {}, paced=False) as sim, running(command) as tool:
        seen: list[Json] = []
        threading.Thread(target=lambda: seen.extend(map(json.loads, tool.stdout or [])), daemon=True).start()
        for place in places:
            sim.command(f"pass {place} 1000000 20ms 10ms")
        sizes, outages = [], 0
        time.sleep(3)
        while len(seen) < 100_000:
            begin, end = troubles[outages % len(troubles)]
            sim.command(begin)
            time.sleep(chance.uniform(0.2, 3))
            sim.command(end)
            time.sleep(chance.uniform(1, 4))
            outages += 1
            if outages % len(troubles) == 0:
                sizes.append(footprint(tool.pid))
    untold, longest = 0, 0.0
    for device in {record["device"] for record in seen}:
        own = [record for record in seen if record["device"] == device]
        gaps = [(moment(gap["since"]), moment(gap["time"])) for gap in own if gap["type"] == "gap"]
        arrivals = [moment(record["time"]) for record in own if record["type"] == "arrive"]
        for before, after in pairwise(arrivals):
            silence = after - before - sum(max(0.0, min(after, end) - max(before, start)) for start, end in gaps)
            longest = max(longest, silence)
            untold += silence > 1.1
    told = sum(record["type"] == "gap" for record in seen)
    (first, first_open), (last, last_open) = sizes[0], sizes[-1]
    row("a watch on seven readers that die, return and are replugged, with a tag at each every 30 ms",
        f"{len(seen)} records through {outages} outages; {told} gaps told, {untold} untold; the longest silence outside a gap "
        f"{longest:.2f} s; {first:.1f} MiB and {first_open} descriptors, then {last:.1f} and {last_open}",
        "no untold gap, flat memory", untold == 0 and last < first + 1)


def moment(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def memory() -> None:
    with scene({"r": reader("xg+rtu", {1: "a"}), "g": reader("cbx+tcp", {1: "a"}), "h": reader("hf+eip", {1: "a"})},
               {"a": tag(FERAM_8K, 8192)}, paced=False):
        commands = ("scan -d r,node=1", "read -d r", "write -d r --fill 00", "addr -d r", "diag -d r", "auto -d r read:0:4 -c 1",
                    "ctl -d h", "lock -d h", "cbx send -d g read-id", "plan tags")
        largest = max((cost("rfid-" + command).mebibytes, command.split()[0]) for command in commands)
    row("each tool on one reader", f"at most {largest[0]:.1f} MiB resident (rfid-{largest[1]})", "under 10 MiB", largest[0] < 10)


def filters() -> None:
    # Two commands and their answers, after which the toggle bits are as they began.
    trace = Path(__file__).parent.parent.joinpath("data/toggle/command.txt").read_text()
    inputs = (("rfid-cbx decode", "000A AA07 0001 0313 0A0B 2408 E004 0100 002E 16AD\n"), ("rfid-pb-handshake check --size 32", trace))
    for command, line in inputs:
        costs = []
        for megabytes in (10, 100):
            with tempfile.NamedTemporaryFile() as file:
                Path(file.name).write_text(line * (megabytes * 10**6 // len(line)))
                costs.append(min((cost(command, file.name) for _ in range(3)), key=lambda run: run.seconds))
        small, large = costs
        row(f"{command} on 100 MB, the best of three runs", f"{large.seconds:.1f} s, {large.seconds / small.seconds:.1f} times that of 10 MB; "
            f"{large.mebibytes:.1f} MiB against {small.mebibytes:.1f}", "time in proportion, memory constant",
            large.seconds < 12 * small.seconds and large.mebibytes < small.mebibytes + 1)


def fields() -> None:
    layout = Path(__file__).parent.parent.parent / "cmd/demo.udt"
    costs = []
    for count in (20_000, 200_000):
        with tempfile.NamedTemporaryFile("w") as file:
            for i in range(count):
                data = b"\x08\x08L%07d" % i + i.to_bytes(4, "big") + bytes([i % 4, 0]) + (i % 20_000).to_bytes(2, "big")
                record = {"type": "data", "device": "xg+rtu:/dev/ttyUSB0,node=3", "uid": f"E0040100{i:08X}", "address": 0,
                          "length": len(data), "data": data.hex().upper()}
                print(json.dumps(record, separators=(",", ":")), file=file)
            file.flush()
            commands = (f"rfid-fields -l {layout}", f"rfid-fields -l {layout} -o csv", "jq -c .")
            rounds = [[cost(command, file.name) for command in commands] for _ in range(3)]
            costs.append([min(runs, key=lambda run: run.seconds) for runs in zip(*rounds)])
    (small, _, _), (as_json, as_csv, jq) = costs
    row("rfid-fields on 200,000 records of five fields, the best of three runs",
        f"{as_json.seconds / jq.seconds:.2f} of the time that jq -c . takes to copy them, and {as_csv.seconds / jq.seconds:.2f} as CSV; "
        f"{as_json.mebibytes:.1f} MiB against {small.mebibytes:.1f} for 20,000", "less than jq, memory constant",
        max(as_json.seconds, as_csv.seconds) < jq.seconds and as_json.mebibytes < small.mebibytes + 1)


def input_sizes() -> None:
    with scene({"r": reader("xg+tcp", {1: "a"})}, {"a": tag("XGHB443245", 1)}, paced=False):
        costs = []
        for count in (3_000, 30_000):
            with tempfile.NamedTemporaryFile() as file:
                Path(file.name).write_text("".join(f'{{"address":{at},"data":"00"}}\n' for at in range(count)))
                costs.append(cost("rfid-write -d r --check", file.name, status=1))
    row("one write of 30,000 records, near the input limit",
        f"{costs[1].seconds / costs[0].seconds:.1f} times the time and {costs[1].mebibytes / costs[0].mebibytes:.1f} times the memory of 3,000",
        "at most in proportion", costs[1].seconds < 12 * costs[0].seconds and costs[1].mebibytes < 10 * costs[0].mebibytes)


def write_plc_capture(path: Path, packets: int) -> None:
    """A PLC that polls eight stations over Modbus TCP, and reads and writes each tag that passes them."""
    sequences = {(station, side): 1000 for station in range(8) for side in (0, 1)}

    def packet(number: int, station: int, side: int, pdu: bytes) -> bytes:
        payload = struct.pack(">HHHB", number // 2 % 65536, 0, len(pdu) + 1, 1) + pdu
        hosts, ports = (bytes([192, 0, 2, 10]), bytes([192, 0, 2, 20 + station])), (50000 + station, 502)
        tcp = struct.pack(">HHIIHHI", ports[side], ports[1 - side], sequences[station, side], sequences[station, 1 - side], 0x5018, 8192, 0)
        sequences[station, side] += len(payload)
        frame = bytes(12) + struct.pack(">HHHIBBH", 0x0800, 0x4500, 40 + len(payload), 0x4000, 64, 6, 0) + hosts[side] + hosts[1 - side] + tcp + payload
        return struct.pack("<IIII", 1_700_000_000 + number // 1000, number % 1000 * 1000, len(frame), len(frame)) + frame

    with path.open("wb") as file:
        file.write(struct.pack("<IHHIIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
        for number in range(0, packets, 2):
            turn, station = divmod(number // 2, 8)
            count, step = divmod(turn, 10)
            uid = struct.pack("<IHH", count, 0x0001, 0xE004)
            status = struct.pack(">BBHH", 3, 20, 0x0101 if step < 7 else 0, count % 65536) + uid + bytes(8)
            request, answer = {1: (struct.pack(">BHH", 3, 0, 8), b"\x03\x10" + uid * 2),
                               3: (struct.pack(">BHHB", 16, 8, 4, 8) + uid, struct.pack(">BHH", 16, 8, 4)),
                               }.get(step, (struct.pack(">BHH", 3, 0x8000, 10), status))
            file.write(packet(number, station, 0, request) + packet(number + 1, station, 1, answer))


def processor_cost(command: str) -> tuple[float, float]:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    mebibytes = cost(command).mebibytes
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, mebibytes


def sniffer() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_plc_capture(Path("small"), 200_000)
        write_plc_capture(Path("large"), 2_000_000)
        found = records("rfid-sniff small")
        assert sum(1 for each in found if each["type"] in ("data", "written") and each["uid"]) == 20_000
        ours, size = min(processor_cost("rfid-sniff small") for _ in range(3))
        theirs, their_size = processor_cost("tshark -r small -T fields -e modbus.reference_num -e modbus.regval_uint16")
        headlines, _ = processor_cost("tshark -r small")
        _, large_size = processor_cost("rfid-sniff large")
    row(f"rfid-sniff on 200,000 Modbus TCP packets, which give {len(found)} records",
        f"{ours:.2f} s of processor time, 1/{theirs / ours:.0f} of the {theirs:.1f} s in which tshark prints the registers "
        f"(1/{headlines / ours:.0f} of its {headlines:.1f} s for a line a packet); {size:.1f} MiB against its {their_size:.0f}, "
        f"and {large_size:.1f} MiB on ten times as many",
        "a thirtieth of tshark's time, within 30 MiB that do not grow", ours <= theirs / 30 and size <= 30 and large_size < size + 1)


def plant() -> None:
    readers = {f"r{i}": reader("xg+tcp", {1: f"t{i}"}) for i in range(500)}
    with scene(readers, {f"t{i}": tag(EEPROM, 1, i) for i in range(500)}) as sim:
        with running("rfid-scan --all --watch -j 2") as tool:
            assert tool.stdout
            followed = len({json.loads(tool.stdout.readline())["alias"] for _ in range(500)})
            size, _ = footprint(tool.pid)
        row("one watch on 500 readers", f"{followed} followed, in {size:.0f} MiB", "all of them", followed == 500)
        for i in range(0, 500, 10):
            sim.command(f"fault r{i} mute")
        one_dead = seconds("rfid-diag -d r0", status=4)
        result = cost("rfid-diag --all", status=4)
    row("rfid-diag --all over 500 readers, a tenth of them dead",
        f"{result.seconds:.1f} s, {result.seconds / one_dead:.1f} times the wait for one dead reader; {result.mebibytes:.0f} MiB",
        "a few time-outs, under 100 MiB", result.seconds < 4 * one_dead and result.mebibytes < 100)


def clean_build() -> None:
    """Of the last commit and of release 1, each in a clone and on two cores."""
    times = []
    for commit in ("HEAD", RELEASE_1):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            seconds(["git", "clone", str(Path(__file__).resolve().parents[2]), "."])
            seconds(f"git checkout {commit}")
            start = time.perf_counter()
            used = sum(processor_cost(command)[0] for command in ("cmake -S . -B build", "cmake --build build --parallel 2"))
            times.append((used, time.perf_counter() - start))
    (ours, elapsed), (theirs, _) = times
    row("a clean build", f"{elapsed:.0f} s; {ours:.0f} s of processor time, {ours / theirs:.2f} of release 1's {theirs:.0f} s",
        "at most half of release 1's processor time", ours <= theirs / 2)


if __name__ == "__main__":
    for benchmark in (cold_start, large_tag, restore, sweep, many_readers, gateway_nodes, cycles, blank_tag, watch, idle_watch,
                      moving_tags, long_runs, troubled_watch, memory, filters, fields, input_sizes, sniffer, plant, clean_build):
        if len(sys.argv) == 1 or any(part in benchmark.__name__ for part in sys.argv[1:]):
            benchmark()
