"""Time, memory and size of `ecosim report`, as JSON. Exits with 1 if a limit is passed.

    python benchmarks/report.py [RESULT...]

Without a RESULT, `barents` and `north-sea-1960` are run first, and an ensemble of 1000 members
and 80 years (about 5 GB) is made by repeating a small one.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np

import ecosim

MOST_SECONDS, MOST_MB, MOST_GB = 30, 15, 1
MEMBERS, YEARS = 1000, 80

REPORT = """
import json, resource, sys, time
import ecosim
size = ecosim.report(sys.argv[1]).stat().st_size
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
print(json.dumps({"cpu_seconds": time.process_time(), "peak_gb": peak / 1e9, "mb": size / 1e6}))
"""


def measure(result: Path) -> dict[str, float]:
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", REPORT, str(result)], text=True)
    figures = {"seconds": time.perf_counter() - start, **json.loads(printed)}
    return {name: round(value, 2) for name, value in figures.items()}


def large_ensemble(folder: Path) -> Path:
    """Two members of ten years, repeated. Running them all would take an hour."""
    small, large = folder / "small", folder / "large-ensemble"
    ecosim.run("barents", small, years=10, members=2, workers=1).close()
    shutil.copytree(small, large)
    sizes = {"member": MEMBERS, "time": 12 * YEARS}
    months = np.datetime64("1988-01") + np.arange(12 * YEARS).astype("m8[M]")
    days = (months - np.datetime64("1988-01-01")).astype(int)
    with (
        netCDF4.Dataset(small / "ecosystem.nc") as source,
        netCDF4.Dataset(large / "ecosystem.nc", "w") as copy,
    ):
        source.set_auto_chartostring(False)
        copy.setncatts(source.__dict__)
        for name, dim in source.dimensions.items():
            copy.createDimension(name, sizes.get(name, dim.size))
        for name, old in source.variables.items():
            by_member = old.dimensions[:2] == ("member", "time")
            chunks = old.chunking() if by_member else None
            new = copy.createVariable(name, old.dtype, old.dimensions, chunksizes=chunks)
            values = old[:]
            for member in range(MEMBERS) if by_member else ():
                new[member] = np.resize(values[member % 2], new.shape[1:])
            if not by_member:
                new[:] = np.resize(values, new.shape)
            new.setncatts(old.__dict__)
        copy["member"][:], copy["time"][:] = np.arange(MEMBERS), days
        copy["time"].units = "days since 1988-01-01"
    return large


def samples(folder: Path) -> list[Path]:
    warnings.simplefilter("ignore", ecosim.ModelWarning)
    results = [folder / run for run in ("barents", "north-sea-1960")]
    for result in results:
        ecosim.run(result.name, result).close()
    return [*results, large_ensemble(folder)]


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        results = [Path(one) for one in sys.argv[1:]]
        if not results:
            # Apart, because a child process inherits its parent's peak of memory.
            with ProcessPoolExecutor(1) as apart:
                results = apart.submit(samples, Path(name)).result()
        found = {result.name: measure(result) for result in results}
    print(json.dumps(found, indent=2))
    return int(
        any(
            one["cpu_seconds"] > MOST_SECONDS or one["mb"] > MOST_MB or one["peak_gb"] > MOST_GB
            for one in found.values()
        )
    )


if __name__ == "__main__":
    sys.exit(main())
