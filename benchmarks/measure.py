"""Timing, and findings with their targets."""

import subprocess
import sys
import time
from dataclasses import dataclass

# A child's own peak memory, from Linux's /proc: `ru_maxrss` would inherit this process's.
_REPORT_PEAK = """
import atexit, sys
from incdist_cli.cli.app import main
def report():
    status = open("/proc/self/status").read() if sys.platform == "linux" else "VmHWM: nan"
    print("\\n" + status.split("VmHWM:")[1].split()[0], file=sys.stderr)
atexit.register(report)
main()
"""


@dataclass
class Finding:
    label: str
    value: float
    least: float | None = None
    most: float | None = None

    @property
    def missed(self):
        return (self.least is not None and self.value < self.least) or (
            self.most is not None and self.value > self.most
        )

    def __str__(self):
        bounds = [f"{sign} {bound:g}" for sign, bound in ((">=", self.least), ("<=", self.most)) if bound is not None]
        verdict = f"  target {' and '.join(bounds)}: {'MISSED' if self.missed else 'met'}" if bounds else ""
        decimals = 0 if abs(self.value) >= 100 else 4 if abs(self.value) < 0.1 else 2
        return f"{self.label:<74}{self.value:>12,.{decimals}f}{verdict}"


def best_seconds(*works, repeats=15):
    """The shortest time of each, taken in turns so that a slow spell of the machine hits all alike."""
    best = [float("inf")] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            started = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def command(*words, env=None):
    """Run incdist in a new process. Return its seconds and its peak memory in MB."""
    started = time.perf_counter()
    words = [sys.executable, "-c", _REPORT_PEAK, *map(str, words)]
    result = subprocess.run(words, capture_output=True, text=True, check=True, env=env)
    return time.perf_counter() - started, float(result.stderr.split()[-1]) / 1000
