"""A Subnet16 gateway on raw TCP that differs from rfid-sim where the manual allows.

It knows only the opcodes of the manual's examples. Its errors name the failed opcode, it never gives node 1
a prefix, its notifications are not counted, and it cuts and joins its packets anywhere.
"""

import argparse
import random
import socket
import struct
from collections import Counter

READ, WRITE, READ_ID, CONTINUOUS_READ = 0x05, 0x06, 0x07, 0x0D
READ_WITH_ID, CONTINUOUS_WITH_ID = 0x0E, 0x0F
NODES = (1, 2)


def uid_at(node: int) -> bytes:
    return bytes.fromhex("E0040100000F8C") + bytes([node])


class Gateway:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.instances: Counter[int] = Counter()
        self.tags = {node: bytearray((node + at) % 256 for at in range(112)) for node in NODES}

    def packet(self, node: int, mark: int, opcode: int, data: bytes = b"") -> bytes:
        body = bytes([mark, opcode, self.instances[node] % 256, node, 3, 19, 8, 14, 0, len(data)]) + data
        body += bytes(len(data) % 2)
        self.instances[node] += mark != 0xFE
        return (b"" if node == 1 else bytes([0xFF, node])) + struct.pack(">H", 1 + len(body) // 2) + body

    def carry_out(self, command: bytes) -> bytes | int:
        """The response's data, or an error code."""
        opcode, node, timeout, address, count = struct.unpack_from(">xBxBHHH", command)
        if node != 32 and node not in NODES:
            return 0x86
        known = [READ, WRITE, READ_ID, CONTINUOUS_READ] + [READ_WITH_ID, CONTINUOUS_WITH_ID] * self.options.id_last
        if node == 32 or opcode not in known:
            return int(self.options.unknown, 16)
        tag = self.tags[node]
        if opcode in (READ_ID, CONTINUOUS_READ, CONTINUOUS_WITH_ID):
            return uid_at(node) if opcode == READ_ID else b""
        if address + count > len(tag):
            return 0x32
        if timeout < self.options.access_ms:
            return 0x06 if opcode == WRITE else 0x05
        if opcode == WRITE:
            tag[address:address + count] = command[10:10 + count]
            return b""
        return self.read(opcode, node, address, count)

    def read(self, opcode: int, node: int, address: int, count: int) -> bytes:
        with_id = opcode in (READ_WITH_ID, CONTINUOUS_WITH_ID)
        return bytes(self.tags[node][address:address + count]) + (uid_at(node) if with_id else b"")

    def answer(self, command: bytes) -> bytes:
        opcode, node = command[1], command[3]
        result = self.carry_out(command)
        stream = self.packet(random.choice(NODES), 0xFE, 1)
        if isinstance(result, int):
            return stream + self.packet(node, 0xFF, opcode, bytes([result]))
        stream += self.packet(node, 0xAA, opcode, result)
        address, count = struct.unpack_from(">HH", command, 6)
        if opcode in (CONTINUOUS_READ, CONTINUOUS_WITH_ID) and count:
            stream += self.packet(node, 0xAA, opcode, self.read(opcode, node, address, count))
        return stream + self.packet(random.choice(NODES), 0xFE, 5)

    def serve(self, host: socket.socket) -> None:
        host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        commands = host.makefile("rb")
        while len(start := commands.read(4)) == 4:
            stream = self.answer(commands.read(2 * int.from_bytes(start[2:], "big") - 2))
            while stream:
                stream = stream[host.send(stream[:random.randint(1, 40)]):]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--unknown", default="83", help="the error code, in hex, for an opcode that it lacks")
    parser.add_argument("--id-last", action="store_true", help="know opcodes 0Eh and 0Fh, with the UID after the data")
    parser.add_argument("--access-ms", type=int, default=0, help="fail a read or write with a shorter timeout")
    gateway = Gateway(parser.parse_args())
    random.seed(1)
    with socket.create_server(("127.0.0.1", 0)) as server:
        print(f"cbx+tcp:127.0.0.1:{server.getsockname()[1]}", flush=True)
        while True:
            with server.accept()[0] as host:
                try:
                    gateway.serve(host)
                except ConnectionError:
                    continue


if __name__ == "__main__":
    main()
