"""What each mechanism and tuned constant of AutoVARTA() is worth, switched off one at a time.

    python examples/benchmarks/ablation.py FIELD CATALOGUE [--switches GLOB...] [--sets GLOB...]

FIELD and CATALOGUE are the folders of field.py and catalogue.py. The switches stand in
ablation_switches.py, and the sets have names such as field/etth1, catalogue/hospital and
truth/season/weeks. For each benchmark, the table has the change in the geometric mean of the
quantile loss, in percent, so a useful mechanism has a positive one. To save time, a field set has
every third origin, and a catalogue about 120 of its items.
"""

import argparse
import pkgutil
import sys
import warnings
from contextlib import ExitStack, contextmanager
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from unittest import mock

import catalogue
import field
import field_protocol
import joblib
import numpy as np
import pandas as pd
import truth
from ablation_switches import SWITCHES
from tqdm import tqdm

from sktime_varta import AutoVARTA
from sktime_varta.exceptions import VARTAWarning

EVERY_ORIGIN, ITEMS = 3, 120


def field_loss(folder, name, **arguments):
    case = field_protocol.load(folder / "data", name)
    case = case._replace(origins=case.origins[::EVERY_ORIGIN])
    return field_protocol.crps(case, field_protocol.quantiles(AutoVARTA(**arguments), case))


def catalogue_loss(folder, name):
    y, about = catalogue.load(folder, name)
    item = catalogue.by_item(y).ngroup()
    return catalogue.scores(y[item % max(about["items"] // ITEMS, 1) == 0], about)[0]


def truth_loss(process, layout):
    return truth.figures(truth.auto_varta, process, layout, seed=0)["loss"]


def all_sets(fields, catalogues):
    """Yield the name of each set, and a function that gives its loss."""
    for name in field_protocol.names(fields / "data"):
        yield f"field/{name}", partial(field_loss, fields, name)
    yield (
        "holidays/madrid_transport",
        partial(field_loss, fields, "madrid_transport", holidays="ES"),
    )
    yield "holidays/us_births", partial(field.gift_score, fields, "us_births/D", holidays="US")
    for name in pd.read_csv(catalogues / "data" / "INDEX.csv")["name"]:
        yield f"catalogue/{name}", partial(catalogue_loss, catalogues, name)
    for name, process in truth.SHARED.items():
        for label, layout in truth.LAYOUTS.items():
            yield f"truth/{name}/{label}", partial(truth_loss, process, layout)


def resolve(path):
    return pkgutil.resolve_name(f"sktime_varta.{path}")


@contextmanager
def patched(values):
    """Replace names in the package, also where other modules have imported them."""
    modules = [module for name, module in sys.modules.items() if name.startswith("sktime_varta")]
    with ExitStack() as stack:
        for path, value in values.items():
            owner, name = path.rsplit(".", 1)
            importers = [each for each in modules if vars(each).get(name, each) is resolve(path)]
            for each in {resolve(owner), *importers}:
                stack.enter_context(mock.patch.object(each, name, value))
        yield


def recording(function, calls):
    def recorded(*args, **kwargs):
        result = function(*args, **kwargs)
        calls.append((args, kwargs, joblib.hash(result)))
        return result

    return recorded


def ratios(loss, switches):
    """Return one set's loss under each switch, over its usual loss."""
    calls = {switch.probe: [] for switch in switches.values() if switch.probe}
    with patched({probe: recording(resolve(probe), own) for probe, own in calls.items()}):
        usual = loss()
    found = {}
    for name, (values, probe) in switches.items():
        with patched(values):
            unaffected = probe and all(
                joblib.hash(resolve(probe)(*args, **kwargs)) == result
                for args, kwargs, result in calls[probe]
            )
            found[name] = 1.0 if unaffected else loss() / usual
    return pd.Series(found)


def summary(table):
    """Sum up the ratios by set and switch as percentages by switch."""
    benchmarks = table.index.str.split("/").str[0]
    result = 100 * np.expm1(np.log(table).groupby(benchmarks, sort=False).mean()).T
    return result.assign(
        **{"best set": 100 * (table.min() - 1), "worst set": 100 * (table.max() - 1)}
    )


def chosen(named, patterns):
    return {name: each for name, each in named if any(fnmatch(name, glob) for glob in patterns)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("field", type=Path)
    parser.add_argument("catalogue", type=Path)
    parser.add_argument("--switches", nargs="+", default=["*"])
    parser.add_argument("--sets", nargs="+", default=["*"])
    parser.add_argument("--csv", type=Path, help="keeps each set's ratios; a rerun goes on from it")
    options = parser.parse_args()
    warnings.simplefilter("ignore", VARTAWarning)
    switches = chosen(SWITCHES.items(), options.switches)
    sets = chosen(all_sets(options.field, options.catalogue), options.sets)
    has_csv = options.csv and options.csv.exists()
    table = pd.read_csv(options.csv, index_col=0) if has_csv else pd.DataFrame(dtype=float)
    table = table.reindex(
        table.index.union(sets, sort=False), columns=table.columns.union(switches, sort=False)
    )
    for name, loss in tqdm(sets.items()):
        if left := {key: each for key, each in switches.items() if np.isnan(table.loc[name, key])}:
            table.loc[name, list(left)] = ratios(loss, left)
            if options.csv:
                table.to_csv(options.csv)
    print(summary(table.loc[list(sets), list(switches)]).round(2).to_string())


if __name__ == "__main__":
    main()
