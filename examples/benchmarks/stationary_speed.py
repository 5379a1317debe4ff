"""The stationary model's speed on zeros, counts and wide data, against an older checkout.

    python examples/benchmarks/stationary_speed.py FOLDER OLD_CHECKOUT [--keep FILE]

FOLDER and the backtest are as in stationary_field.py. Each one runs in a process of its own, on
one thread. The old checkout takes over ten minutes, so --keep stores its figures for later runs
on the same machine.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parent
SETS = ["m5_items", "gefcom14_solar", "flu_admissions_wide", "la_traffic_wide", "carparts_wide"]
# CPU seconds after which a backtest is stopped. Its speed-up is then at least the one shown.
CAPS = {"carparts_wide": 200}

PROGRAM = """
import json, os, pathlib, sys, threading, time
from stationary_field import backtest

def stop_at(cap):
    began = time.process_time()
    while time.process_time() - began < cap:
        time.sleep(1)
    print(json.dumps({"seconds": cap}), flush=True)
    os._exit(0)

folder, name, cap = sys.argv[1:]
threading.Thread(target=stop_at, args=[float(cap)], daemon=True).start()
print(json.dumps(backtest(pathlib.Path(folder), name)))
"""


def measure(checkout, folder):
    """Return the figures of every set, with the package imported from `checkout`."""
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    environment = os.environ | threads | {"PYTHONPATH": str(checkout.resolve())}
    rows = {}
    for name in SETS:
        command = [
            sys.executable,
            "-c",
            PROGRAM,
            folder.resolve(),
            name,
            str(CAPS.get(name, "inf")),
        ]
        rows[name] = json.loads(subprocess.check_output(command, cwd=HERE, env=environment))
    return pd.DataFrame.from_dict(rows, orient="index")[["seconds", "CRPS"]]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("old_checkout", type=Path)
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    if options.keep and options.keep.exists():
        old = pd.read_csv(options.keep, index_col=0)
    else:
        old = measure(options.old_checkout, options.folder)
        if options.keep:
            old.to_csv(options.keep)
    new = measure(HERE.parents[1], options.folder)
    table = pd.DataFrame(
        {
            "old, s": old["seconds"],
            "new, s": new["seconds"],
            "speed-up": old["seconds"] / new["seconds"],
            "CRPS, new / old": new["CRPS"] / old["CRPS"],
        }
    )
    print(table.round(3).to_string())
    print(f"geometric mean of the speed-ups: {np.exp(np.log(table['speed-up']).mean()):.1f}")


if __name__ == "__main__":
    main()
