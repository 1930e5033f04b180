"""Opens a result lazily."""

import json
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from ecosim.base.netcdf import NETCDF_LOCK, Turn, keep_track, netcdf_handle
from ecosim.base.problems import ModelWarning, choices, refuse
from ecosim.results.folder import (
    ECOSYSTEM_FILE,
    READY_FILE,
    REPLACING_FILE,
    UNFINISHED,
)
from ecosim.upgrade.formats import upgraded

Result = str | Path | xr.Dataset  # a folder, or a dataset that was opened from one


def result_folder(result: Result) -> Path:
    """The folder of a finished result. That of a dataset must still hold the same result."""
    if isinstance(result, xr.Dataset):
        if "result_folder" not in result.attrs:
            fault = "this dataset is not an ecosim result"
            raise refuse("", "", fault, "Give the result's folder.")
        folder = result_folder(str(result.attrs["result_folder"]))
        with NETCDF_LOCK:
            _open_file(folder / ECOSYSTEM_FILE, _identity(result.attrs, folder)).close()
        return folder
    folder = Path(str(result)).expanduser()
    folder = folder.parent if folder.name == ECOSYSTEM_FILE else folder
    work = folder / UNFINISHED
    if (work / REPLACING_FILE).exists() and not (work / READY_FILE).exists():
        text = f"{folder} holds its earlier result, as the work that is to replace it is unfinished"
        warnings.warn(text, ModelWarning, stacklevel=2)
    elif work.exists():
        remedy = "Finish it: repeat its command with --resume."
        raise refuse(folder, "", "this result is unfinished", remedy)
    if not (folder / ECOSYSTEM_FILE).is_file():
        nearby = sorted(str(path.parent) for path in folder.parent.glob(f"*/{ECOSYSTEM_FILE}"))
        remedy = choices(str(folder), nearby) if nearby else "Name the folder that `--out` named."
        raise refuse(folder, "", "there is no result here", remedy)
    return folder.resolve()


def open_result(result: Result, species: str | None = None, chunked: bool = True) -> xr.Dataset:
    """Unless it is `chunked` for dask, which is slow to set up, a variable is read whole on use."""
    folder = result_folder(result)
    if species is None:
        return _open(folder / ECOSYSTEM_FILE, None, chunked)
    with NETCDF_LOCK, _open_file(folder / ECOSYSTEM_FILE, None) as whole:
        identity = _identity(vars(whole), folder / ECOSYSTEM_FILE)
        files = json.loads(whole.species_files)
    if species not in files:
        fault = f"there are no results by age or length for {species!r}"
        remedy = (
            choices(species, files) if files else "Name them in `output.variables` and run again."
        )
        raise refuse(folder, "", fault, remedy)
    return _open(folder / files[species], identity, chunked)


def _identity(attributes: Mapping[Any, Any], path: Path) -> str:
    """The name that tells a result from any other. Raises InputError if its format is unknown."""
    return upgraded("result", attributes, path, "format_version")["result_id"]


def _open_file(path: Path, identity: str | None) -> netCDF4.Dataset:
    """xarray opens a file anew when it likes, and must not then read another run's."""
    try:
        file = netcdf_handle(path)
    except OSError as error:
        raise refuse(path, "", f"the file cannot be read ({error})", "Run again.") from None
    with ExitStack() as on_refusal:
        on_refusal.callback(file.close)
        if identity and _identity(vars(file), path) != identity:
            fault = "the result that this dataset came from has been replaced by another"
            remedy = (
                "Open the folder again for the new one. To compare runs, give each its own folder."
            )
            raise refuse(path.parent, "", fault, remedy)
        on_refusal.pop_all()
    return file


def _open(path: Path, identity: str | None, chunked: bool) -> xr.Dataset:
    if identity is None:
        with NETCDF_LOCK, _open_file(path, None) as file:
            identity = _identity(vars(file), path)
    manager = xr.backends.CachingFileManager(_opener, path, identity, mode="r", lock=Turn())
    keep_track(manager, path)
    try:
        with NETCDF_LOCK, warnings.catch_warnings():
            # Dates beyond 2262 fall back to cftime, which serves as well.
            warnings.simplefilter("ignore", xr.SerializationWarning)
            store = xr.backends.NetCDF4DataStore(manager, mode="r")
            store.lock = Turn(store.lock)  # xarray's own guards against the user's other datasets
            dataset = xr.open_dataset(store, engine="store", cache=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        manager.close()
        raise refuse(path, "", f"the file cannot be read ({error})", "Run again.") from None
    opened = dataset.drop_vars("time_bounds").assign_attrs(result_folder=str(path.parent))
    opened.time.attrs.pop("bounds", None)
    opened = opened.assign_coords({name: _loaded(opened.variables[name]) for name in opened.coords})
    if chunked:
        token = str((str(path), identity, path.stat().st_mtime_ns))
        opened = opened.assign(
            {
                name: values.chunk("auto", name_prefix=f"{name}-", token=token).variable
                for name, values in opened.data_vars.items()
            }
        )
    opened.encoding["source"] = str(path)
    opened.set_close(dataset.close)
    return opened


def _loaded(coordinate: xr.Variable) -> xr.Variable:
    if coordinate.dtype == object and coordinate.dims != ("time",):
        return xr.Variable(coordinate.dims, coordinate.values.astype(str), coordinate.attrs)
    return coordinate.compute()


def _opener(path: Path, identity: str, mode: str) -> Any:
    return _open_file(path, identity)


def warnings_of(dataset: xr.Dataset) -> list[str]:
    """What the user was told about the inputs and the run."""
    return json.loads(dataset.attrs.get("warnings", "[]"))
