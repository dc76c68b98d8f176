"""What the benchmarks share: the third-party data, a clock, and a line for each target."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

SHARED = Path(os.environ.get("METROLAB_SHARED") or Path(__file__).resolve().parents[2] / "shared")


def feed(name: str) -> Path:
    if not (path := SHARED / "feeds" / f"{name}.zip").is_file():
        sys.exit(f"This benchmark needs feeds/{path.name} in ../shared, or in the folder that METROLAB_SHARED names.")
    return path


def timed(function, *arguments, **options):
    started = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - started


def report(what: str, measured: str, target: str, met: bool) -> bool:
    print(f"{what:<58}{measured:>26}   target {target:<18}{'met' if met else 'MISSED'}", flush=True)
    return met


def optimized(out: Path, *words: object) -> tuple[dict, float, float]:
    """The summary, the seconds and the peak GB of `metrolab optimize` in a process of its own."""
    started, command = time.perf_counter(), [sys.executable, "-m", "metrolab", "optimize", *words, "--out", out]
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"metrolab optimize {words[0]} failed.")
    gigabytes = usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20)
    return json.loads((out / "summary.json").read_text()), time.perf_counter() - started, gigabytes
