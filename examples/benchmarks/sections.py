"""The command line of a benchmark that has several sections."""

import argparse
import warnings
from pathlib import Path

from sktime_varta.exceptions import VARTAWarning


def run(doc, sections, folder=True, **flags):
    """Print the table of each section that was asked for; each function gets the options."""
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    if folder:
        parser.add_argument("folder", type=Path)
    parser.add_argument("sections", nargs="*", default=list(sections))
    for name, flag in flags.items():
        parser.add_argument(f"--{name}", **flag)
    options = parser.parse_args()
    # The point is what the call does unattended, doubtful data included.
    warnings.simplefilter("ignore", VARTAWarning)
    for name in options.sections:
        print(f"\n{name}\n{sections[name](options).round(4).to_string()}", flush=True)
