"""Ocean files in, and tables out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ecosim.api.arguments import warn
from ecosim.base.problems import refuse

if TYPE_CHECKING:
    import xarray as xr


def forcing(
    files: str | Path | Sequence[str | Path],
    quantity: Literal["temperature", "primary_production", "sea_ice"],
    out: str | Path | None = None,
    *,
    areas: str | Path | None = None,
    name_column: str | None = None,
    crs: str | None = None,
    layer: str | None = None,
    select: Mapping[str, object] | None = None,
    variable: str | None = None,
    depth: str | None = None,
    units: str | None = None,
    fill: str | None = None,
    climatology: bool | None = None,
    member: str | int | None = None,
    stamps: str | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Average NetCDF files or Zarr stores by month and area, and write them to `out` if given.

    `files` are paths or globs, and `areas` is a polygon file: by default the bundled 18 areas.
    `depth` is "0:200", "surface" or "bottom". `select` keeps some of the polygons, as in
    `{"system": "A"}`. The rest is as for `ecosim forcing`.

    This averages a made-up sea of 4 °C over the bundled areas:

    >>> import numpy as np, pandas as pd, xarray as xr
    >>> time = pd.date_range("2000-01", periods=12, freq="MS")
    >>> grid = {"time": time, "lat": np.arange(50.0, 90), "lon": np.arange(-40.0, 80)}
    >>> sea = xr.DataArray(4.0, grid, list(grid), name="thetao", attrs={"units": "degC"})
    >>> sea.to_netcdf("ocean.nc")
    >>> means = ecosim.forcing("ocean.nc", "temperature", "by-area.nc").temperature
    >>> means.shape, round(float(means.mean()), 3)
    ((12, 18), 4.0)
    """
    from ecosim.inputs.ocean import area_forcing, expand_files, write_forcing
    from ecosim.inputs.ocean.export import check_destination

    names = [str(files)] if isinstance(files, str | Path) else [str(file) for file in files]
    if out is not None:
        out = Path(out).expanduser()
        if out.exists() and any(out.samefile(path) for path in expand_files(names)):
            raise refuse(
                out, "", "this is one of the input files", "Choose another name for --out."
            )
        check_destination(out, overwrite)
    dataset = area_forcing(
        names,
        quantity,
        areas,
        name_column=name_column,
        crs=crs,
        layer=layer,
        select=select,
        variable=variable,
        depth=depth,
        units=units,
        fill=fill,
        climatology=climatology,
        member=member,
        stamps=stamps,
    )
    if out is not None:
        write_forcing(dataset, out, overwrite=overwrite)
    warn(dataset.attrs.get("ecosim_notes", "").splitlines())
    return dataset


def stock_table(result: str | Path | xr.Dataset, species: str) -> xr.Dataset:
    """A stock as an assessment shows it, lazily, by `year` and `age`.

    It has `numbers`, `weight`, `maturity`, `catch_numbers`, `F`, `M1`, and `M2` by `predator`.
    F + M1 + M2 is the logarithm of the cohort's decline over the year.

    >>> table = ecosim.stock_table(ecosim.run("template", years=2), "prey")
    >>> round(float(table.M1.sel(year=2000, age=3)), 2)
    0.4
    """
    from ecosim.results import stock_table as tables

    return tables.stock_table(result, species)


def export(
    result: str | Path | xr.Dataset,
    out: str | Path | None = None,
    *,
    species: str | None = None,
    variables: str | Sequence[str] = (),
    reports: bool = False,
    stock_table: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Write a result as CSV files in the folder `out`, by default RESULT/csv; return their paths.

    Each variable of `open(result, species)`, or each of `variables`, becomes one tidy table.
    Of a dataset, only what has been selected is written.
    With `reports`, HERMOD's four reports on the length-structured stocks are written instead.
    With `stock_table`, it is their stock tables, as CSV and as Lowestoft files.

    >>> result = ecosim.run("template", years=1)
    >>> [path.name for path in ecosim.export(result, "tables", variables="catch")]
    ['catch.csv']
    """
    from ecosim.results.locking import adding_to
    from ecosim.results.opening import result_folder
    from ecosim.results.tidy import write_tidy

    home = result_folder(result)
    folder = home / "csv" if out is None else Path(out).expanduser()
    names = [variables] if isinstance(variables, str) else variables
    if reports and names:
        raise refuse("--variable", "", "the reports have fixed columns", "Leave it out.")
    if stock_table and (reports or names):
        fault = "this goes with neither --reports nor --variable"
        raise refuse("--stock-table", "", fault, "Export them one at a time.")
    with adding_to(home, folder) as written:
        if stock_table:
            written += _write_stock_tables(result, folder, species, overwrite)
        elif reports:
            from ecosim.views.stock_reports import write_stock_reports

            _require_whole(result)
            written += write_stock_reports(result, folder, species=species, overwrite=overwrite)
        else:
            written += write_tidy(result, folder, species, names, overwrite)
    return written


def _write_stock_tables(
    result: str | Path | xr.Dataset, folder: Path, species: str | None, overwrite: bool
) -> list[Path]:
    from ecosim.results.assessment_files import write_stock_tables
    from ecosim.results.opening import open_result
    from ecosim.results.stock_table import stocks_of
    from ecosim.results.tidy import species_stems

    species = species or getattr(result, "attrs", {}).get("species")
    with open_result(result) as whole:
        if not (names := [species] if species else stocks_of(whole)):
            fault = "the run has no length-structured stock"
            raise refuse(whole.attrs["result_folder"], "", fault, "Leave out --stock-table.")
    tables = {name: stock_table(result, name) for name in names}
    return write_stock_tables(tables, species_stems(result), folder, overwrite)


def _require_whole(result: str | Path | xr.Dataset) -> None:
    from ecosim.results.opening import open_result

    if isinstance(result, str | Path):
        return
    sizes = result.sizes
    with open_result(result, result.attrs.get("species")) as whole:
        if cut := [str(dim) for dim, size in whole.sizes.items() if sizes.get(dim) != size]:
            fault = "the reports cover a whole result, and the dataset is only a part of it"
            raise refuse(whole.attrs["result_folder"], cut[0], fault, "Give the whole result.")
