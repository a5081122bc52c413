"""python-can on the other end of an slcan line: as a gateway for our master, or as a master for our simulator."""

import sys

import can


def send(bus: can.BusABC, identifier: int, data: bytes) -> None:
    bus.send(can.Message(arbitration_id=identifier, data=data, is_extended_id=False))


def be_master(bus: can.BusABC) -> None:
    """Sends the frames on stdin, given as an identifier and data, and prints the answer to each."""
    for line in sys.stdin:
        identifier, data = line.split(maxsplit=1)
        send(bus, int(identifier, 16), bytes.fromhex(data))
        answer = bus.recv(30)
        print(f"{answer.arbitration_id:03X}", answer.data.hex(" ").upper())


def inputs_for(outputs: bytes) -> bytes:
    """Answers any command with the tag ID of the gateway manual's example, numbering responses as the commands."""
    counter = outputs[2:4]
    if outputs[4] == 0:
        return (counter * 2).ljust(30, b"\0")
    return (counter * 2 + bytes.fromhex(f"0A00 07AA 01{counter[0]:02X} 0402 0900 0834 04E0 0001 0F00 E08C")).ljust(30, b"\0")


def be_gateway(bus: can.BusABC) -> None:
    """Serves MAC ID 63 with 30 bytes each way until it is released."""
    answers = {"4B03010300": "CB00", "0E050207": "8E1E00", "0E050208": "8E1E00", "0E050201": "8E03", "4C030103": "CC"}
    outputs = b""
    print("ready", flush=True)
    while frame := bus.recv(30):
        data = bytes(frame.data)
        if frame.arbitration_id in (0x5FC, 0x5FE):
            answer = b"\x90" + data[5:] if data[1] == 0x10 else bytes.fromhex(answers[data[1:].hex().upper()])
            send(bus, 0x5FB, data[:1] + answer)
            if data[1] == 0x4C:
                return
        elif frame.arbitration_id == 0x5FD:
            outputs = (outputs if data[0] else b"") + data[1:]
            if data[0] == 0x84:
                inputs = inputs_for(outputs)
                for index, fragment in enumerate(b"\x00\x41\x42\x43\x84"):
                    send(bus, 0x3FF, bytes([fragment]) + inputs[7 * index : 7 * index + 7])
    sys.exit("never released")


if __name__ == "__main__":
    role = {"master": be_master, "gateway": be_gateway}[sys.argv[1]]
    role(can.Bus(interface="slcan", channel=sys.argv[2], bitrate=125000, sleep_after_open=0))
