"""An XG station that does otherwise than rfid-sim wherever the manuals leave room.

odd_station.py rtu|tcp QUIRK... prints its device string, and serves on a pty or on loopback.
"""

import os
import pty
import select
import socket
import struct
import sys
import time
import tty
from pathlib import Path

QUIRKS = set(sys.argv[2:])
UID = [0x4433, 0x2211, 0x0001, 0x04E0, 0, 0, 0, 0]
STATUS, COUNTER, ADDRESS, COMMAND, PROGRESS = 0x8000, 0x8001, 0x8018, 0x801B, 0x8111


class Station:
    """128 words of tag memory, each holding its own address plus `base`."""

    def __init__(self, node: int, base: int = 0) -> None:
        self.words = {at: base + at for at in range(128)}
        self.words |= dict.fromkeys(range(STATUS, 0x81E7), 0)
        self.words |= {STATUS: 0x0101, COUNTER: 7, ADDRESS: node} | dict(enumerate(UID, 0x8002))
        self.deaf_for = 0
        self.lit_for = 0
        if QUIRKS & {"asleep", "old-results"}:
            self.words[STATUS] = 0
        if "asleep" in QUIRKS:
            self.words[COMMAND] = 0x1010
        if "no-uid" in QUIRKS:
            self.words |= dict.fromkeys(range(0x8002, 0x800A), 0)
        if "old-results" in QUIRKS:
            self.words |= {PROGRESS: 0x2005, PROGRESS + 1: 0xDEAD} | dict(enumerate(UID, PROGRESS + 2))

    def serve(self, pdu: bytes) -> bytes:
        if pdu[0] not in (3, 6, 16):
            return bytes([pdu[0] | 0x80, 1])
        first, count = struct.unpack(">HH", pdu[1:5])
        span = range(first, first + (1 if pdu[0] == 6 else count))
        if any(at not in self.words for at in span):
            return bytes([pdu[0] | 0x80, 2])
        if "afterglow" in QUIRKS:
            # The field comes on for a tag access, and finds the tag anew.
            self.lit_for = 2 if first < STATUS else self.lit_for - 1
            self.words[COUNTER] += first < STATUS
            self.words[STATUS] = 0x0101 if self.lit_for > 0 and self.words[COUNTER] == 8 else 0
        if pdu[0] == 3:
            return struct.pack(f">BB{count}H", 3, 2 * count, *(self.words[at] for at in span))
        self.words |= zip(span, struct.unpack(f">{len(span)}H", pdu[-2 * len(span):]))
        if first == COMMAND:
            self.words[COMMAND] = 0  # It does not show the mode, and runs no block.
        if first == ADDRESS:
            self.words[ADDRESS] &= 0xFF
            self.deaf_for = 6 if "slow-to-move" in QUIRKS else 0
        return pdu[:5]


def framed(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return body + struct.pack("<H", crc)


def answers(stations: list[Station], request: bytes) -> list[bytes]:
    """A change of address is answered from the new one."""
    node, pdu = request[0], request[1:-2]
    if node == 5 and "drive" in QUIRKS:
        return [framed(bytes([node, pdu[0] | 0x80, 2]))]
    if node == 6 and "drive" in QUIRKS and pdu[0] == 3:
        return [framed(bytes([node, 3, 2 * pdu[4]]) + bytes(2 * pdu[4]))]
    if node == 7 and "busy" in QUIRKS:
        return [framed(bytes([node, pdu[0] | 0x80, 6]))]
    if node == 9 and "twins" in QUIRKS:
        return [bytes.fromhex("09 01 00 F3 10 00 62 8C 7F")]
    if node == 2 and "plc" in QUIRKS:
        return [framed(bytes.fromhex("04 03 8000 0001"))]
    frames = []
    for station in stations:
        if node not in (248, station.words[ADDRESS]):
            continue
        station.deaf_for -= 1
        if station.deaf_for < 0:
            answer = station.serve(pdu)
            frames.append(framed(bytes([248 if node == 248 else station.words[ADDRESS]]) + answer))
    return frames


def serve_rtu() -> None:
    line, port = pty.openpty()
    tty.setraw(port)
    print(f"xg+rtu:{os.ttyname(port)}", flush=True)
    stations = [Station(1)] + ([Station(3, 0x3000)] if "pair" in QUIRKS else [])
    request = b""
    while True:
        request += os.read(line, 256)
        if framed(request[:-2]) != request:
            if not select.select([line], [], [], 0.5)[0]:
                request = b""
            continue
        with Path("requests").open("a") as log:
            print(request.hex(), file=log)
        reply = (request if "echo" in QUIRKS else b"") + b"".join(answers(stations, request))
        request = b""
        if "bursts" in QUIRKS:
            os.write(line, reply[:3])
            time.sleep(0.03)
            reply = reply[3:]
        os.write(line, reply)


def serve_tcp() -> None:
    server = socket.create_server(("127.0.0.1", 0))
    print(f"xg+tcp:127.0.0.1:{server.getsockname()[1]}", flush=True)
    station = Station(1)
    while True:
        with server.accept()[0] as client:
            while request := client.recv(300):
                answer = station.serve(request[7:])
                client.sendall(request[:4] + struct.pack(">HB", len(answer) + 1, request[6]) + answer)


if __name__ == "__main__":
    serve_rtu() if sys.argv[1] == "rtu" else serve_tcp()
