"""Time and memory to read an OMM CSV catalogue, and ten times as much.

python benchmarks/reading.py CATALOGUE
"""

import csv
import gzip
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import deskim


def write_copies(catalogue, copies, path):
    """Each copy has its own numbers and nodes, so that no set is dropped or counted as docked."""
    with (gzip.open if catalogue.suffix == ".gz" else open)(catalogue, "rt") as file:
        rows = list(csv.DictReader(file))
    with gzip.open(path, "wt", compresslevel=1, newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        for copy in range(copies):
            for row in rows:
                number = int(row["NORAD_CAT_ID"]) + 1_000_000 * copy
                node_deg = (float(row["RA_OF_ASC_NODE"]) + copy) % 360
                writer.writerow(row | {"NORAD_CAT_ID": number, "RA_OF_ASC_NODE": f"{node_deg:.4f}"})


def measure(path):
    """Bodies, the least processor time of three reads, and the peak of allocated memory."""
    times_s = []
    for _ in range(3):
        start_s = time.process_time()
        count = len(deskim.read_bodies(path))
        times_s.append(time.process_time() - start_s)
    tracemalloc.start()
    deskim.read_bodies(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return count, min(times_s), peak_bytes


def main(catalogue):
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for copies in (1, 10):
            write_copies(catalogue, copies, path := Path(folder, "catalogue.csv.gz"))
            results.append(measure(path))
            count, time_s, peak_bytes = results[-1]
            print(f"{count:>9,} bodies {time_s:6.2f} s {peak_bytes / 1e6:6.0f} MB")
    ratios = (large / small for small, large in zip(*results, strict=True))
    print("Ratios: bodies {:.1f}, time {:.1f}, memory {:.1f}".format(*ratios))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
