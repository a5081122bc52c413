"""Simulated scenes, and what a command costs."""

import json
import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]
QUIET: Json = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def tag(model: str, size: int, serial: int = 0) -> Json:
    return {"model": model, "uid": f"E0040100{serial:04X}5A5A", "data": random.Random(serial).randbytes(size).hex()}


def reader(link: str, nodes: dict[int, str | None], **options: object) -> Json:
    return {"link": link, "nodes": nodes, "options": {key.replace("_", "-"): value for key, value in options.items()}}


class Scene:
    """A running rfid-sim, whose readers the tools then know by name."""

    def __init__(self, process: "subprocess.Popen[str]", devices: dict[str, str]) -> None:
        self.process = process
        self.devices = devices

    def place(self, name: str) -> str:
        return self.devices[name].split(":", 1)[1].split(",")[0]

    def command(self, line: str) -> str:
        assert self.process.stdin and self.process.stdout
        print(line, file=self.process.stdin, flush=True)
        reply = self.process.stdout.readline().strip()
        assert not reply.startswith("error"), reply
        return reply


@contextmanager
def scene(readers: Json, tags: Json, paced: bool = True) -> Iterator[Scene]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scene").write_text(json.dumps({"version": 1, "paced": paced, "tags": tags, "readers": readers}))
        pipes: Json = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(["rfid-sim", "--scene", f"{folder}/scene"], **pipes) as process:
            assert process.stdout
            lines = []
            while (line := process.stdout.readline()) and not line.startswith("#"):
                lines.append(line)
            assert line, lines
            Path(folder, "devices").write_text("".join(lines))
            os.environ.update(RFID_DEVICES=f"{folder}/devices", XDG_RUNTIME_DIR=folder)
            yield Scene(process, {name: device for name, device in map(str.split, lines)})


def seconds(command: str | Sequence[str], status: int = 0) -> float:
    words = command.split() if isinstance(command, str) else command
    start = time.perf_counter()
    result = subprocess.run(words, check=False, **QUIET)
    elapsed = time.perf_counter() - start
    assert result.returncode == status, f"{command} exited with {result.returncode}"
    return elapsed


def median(measure: Callable[[], float], runs: int) -> float:
    """After one run that is not counted, so that caches are warm and the line has just been ours."""
    measure()
    return statistics.median(measure() for _ in range(runs))


def typical(command: str | Sequence[str], runs: int = 3) -> float:
    return median(lambda: seconds(command), runs)


def records(command: str) -> list[Json]:
    output = subprocess.run(command.split(), stdin=subprocess.DEVNULL, capture_output=True, check=False).stdout
    return [json.loads(line) for line in output.splitlines()]


@dataclass
class Cost:
    seconds: float
    mebibytes: float


def cost(command: str, source: str = os.devnull, status: int = 0) -> Cost:
    """Through time(1), since a child of Python would start with Python's own peak."""
    with tempfile.NamedTemporaryFile("r") as report, open(source, "rb") as stdin:
        start = time.perf_counter()
        words = ["time", "-q", "-f", "%M", "-o", report.name, *command.split()]
        result = subprocess.run(words, check=False, **{**QUIET, "stdin": stdin})
        assert result.returncode == status, f"{command} exited with {result.returncode}"
        return Cost(time.perf_counter() - start, int(report.read()) / 1024)


@contextmanager
def running(command: str) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command.split(), **{**QUIET, "stdout": subprocess.PIPE}, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def footprint(pid: int) -> tuple[float, int]:
    """Resident MiB, and open descriptors."""
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20, len(os.listdir(f"/proc/{pid}/fd"))


def processor_seconds(pid: int) -> float:
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def row(work: str, figures: str, goal: str = "", met: bool = True) -> None:
    print(f"{work}\n    {figures}" + (f"\n    {'met' if met else 'MISSED'}: {goal}" if goal else ""), flush=True)
