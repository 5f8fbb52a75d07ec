"""Whole commands, in turns with release 0.2.0.

    python benchmarks/released.py CHECKOUT_OF_THE_RELEASE [--rounds 3] [PART ...]

Each figure is the median of the rounds' ratios, as a shared machine changes speed between rounds.
"""

import argparse
import itertools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from zipfile import ZipFile

DISC = """
central_body = "sun"
duration = "1e6 yr"
[[population]]
generate = "disc"
count = {}
inner = "1 au"
outer = "2 au"
max_e = 0.1
max_i = "0.1 rad"
radius = "1e-5 au"
mass = "1e20 kg"
"""
LOW_ORBIT = """
central_body = "earth"
duration = "10 yr"
population = [{{ generate = "low_earth", scale = {} }}]
collisions.handler = "breakup"
secular.drag = "msis"
"""
SHELL = """
[[constellation]]
name = "shell {0}"
count = 1824
planes = 38
altitude = "{1} km"
i = "{2} deg"
mass = "500 kg"
radius = "2 m"
deployment = "4 yr"
"""
FLEETS = """
extends = "{}"
duration = "12 yr"
population = [{{ generate = "low_earth" }}]
secular.step = "30 d"
""" + "".join(SHELL.format(k, 350 + 45 * k, 33 + 7 * k % 65) for k in range(19))
RUNS = {
    "Disc of 10,000": DISC.format(10_000),
    "Disc of 30,000": DISC.format(30_000),
    "14,000 in low orbit": LOW_ORBIT.format(0.585),
}
SMALL = "no-launches", "--set", "duration=60 d", "--set", "population.0.scale=0.01"


class Checkout:
    """One version of deskim, with its own bytecode and kernels, as an installed one has."""

    def __init__(self, path, folder, is_release):
        self.is_release = is_release
        self._folder = Path(tempfile.mkdtemp(dir=folder))
        self._environment = os.environ | {
            "PYTHONPATH": str(path),
            "PYTHONDONTWRITEBYTECODE": "",
            "PYTHONPYCACHEPREFIX": str(self._folder / "bytecode"),
        }
        self.forget_kernels()

    def forget_kernels(self):
        self._environment["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=self._folder)

    def _python(self, *words):
        options = {"cwd": self._folder, "env": self._environment, "stderr": subprocess.DEVNULL}
        return subprocess.check_output([sys.executable, *words], **options)

    def command_s(self, *words):
        began = time.perf_counter()
        self._python("-m", "deskim", *words)
        return time.perf_counter() - began

    def run_s(self, *words, cold=False):
        if cold:
            self.forget_kernels()
        return self.command_s("run", *words, "--out", "out", "--overwrite")

    def study_s(self, text):
        (self._folder / "study.toml").write_text(text)
        return self.run_s("study.toml")

    def size_mb(self, pattern):
        return sum(each.stat().st_size for each in self._folder.glob(f"out/{pattern}")) / 1e6

    def states_mb(self):
        parts = (it for each in self._folder.glob("out/**/*.npz") for it in ZipFile(each).filelist)
        return sum(it.compress_size for it in parts if it.filename.startswith("state.")) / 1e6

    def summary(self):
        return json.loads((self._folder / "out/summary.json").read_text())


def compare(name, checkouts, rounds, seconds):
    times_s = [[seconds(checkout) for checkout in checkouts] for _ in range(rounds)]
    then_s, now_s = map(statistics.median, zip(*times_s, strict=True))
    ratios = sorted(then / now for then, now in times_s)
    print(
        f"{name}: {now_s:.2f} s against {then_s:.2f} s, {statistics.median(ratios):.2f} times as "
        f"fast ({ratios[0]:.2f} to {ratios[-1]:.2f})",
        flush=True,
    )


def runs(checkouts, rounds):
    for each in checkouts:
        each.study_s(DISC.format(3000)), each.study_s(LOW_ORBIT.format(0.05))  # To compile.
    for name, text in RUNS.items():
        compare(name, checkouts, rounds, lambda it, text=text: it.study_s(text))


def century(checkouts, rounds):
    """Each version's own `no-launches`, and then a replay of it."""
    seeds = {each: itertools.count(1) for each in checkouts}

    def seconds(checkout, *changes):
        """Each round has another seed, since one large collision changes the size of the work."""
        return checkout.run_s("no-launches", "--set", f"seed={next(seeds[checkout])}", *changes)

    equal = "--set", "secular.step=30 d"
    compare("A century at equal steps", checkouts, rounds, lambda it: seconds(it, *equal))
    compare("A century", checkouts, rounds, seconds)
    replay = "replay", "out", "--at", "90 yr"
    compare("A replay of year 90", checkouts, rounds, lambda it: it.command_s(*replay))
    states_mb, whole_mb = checkouts[1].states_mb(), checkouts[1].size_mb("**/*")
    print(f"Kept states add {states_mb / (whole_mb - states_mb):.0%} to the folder")


def fleets(checkouts, rounds):
    def seconds(checkout):
        return checkout.study_s(FLEETS.format(f"standard-{2026 if checkout.is_release else 2027}"))

    compare("12 years with 34,656 slots", checkouts, rounds, seconds)
    for each in checkouts:
        expected = each.summary()["expected_collisions"]
        print(f"{each.size_mb('events.jsonl'):.0f} MB of log, {expected:.2f} expected collisions")


def small_debris(checkouts, _rounds):
    """The release's plain run and ours averaged, once, since they take twenty minutes."""

    def seconds(checkout):
        averaged = [] if checkout.is_release else ["--set", "average_over=2"]
        return checkout.run_s("small-debris", *averaged)

    compare("Small debris", checkouts, 1, seconds)
    print("Expected hits:", *(it.summary()["small"]["expected_collisions"] for it in checkouts))


def small(checkouts, rounds):
    compare("A small run, compiling", checkouts, rounds, lambda it: it.run_s(*SMALL, cold=True))
    compare("A small run", checkouts, 3 * rounds, lambda it: it.run_s(*SMALL))


def first(checkouts, rounds):
    compare("The first command", checkouts, rounds, lambda it: it.run_s("no-launches", cold=True))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (runs, century, fleets, small_debris, small, first)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_intermixed_args()
    with tempfile.TemporaryDirectory() as folder:
        both = [
            Checkout(options.release.absolute(), folder, is_release=True),
            Checkout(Path(__file__).absolute().parents[1], folder, is_release=False),
        ]
        for each in both:
            each.run_s(*SMALL)
        for part in options.parts or parts:
            parts[part](both, options.rounds)
