"""The commands that take ocean files in, and write results out as CSV."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ecosim.api import converting
from ecosim.base.problems import refuse
from ecosim.cli import options
from ecosim.cli.options import option

_UNITS = {"temperature": "°C", "primary_production": "g C m⁻² year⁻¹", "sea_ice": "share"}


class Quantity(StrEnum):
    temperature = "temperature"
    primary_production = "primary_production"
    sea_ice = "sea_ice"


def _selection(choices: list[str]) -> dict[str, list[str]]:
    selection: dict[str, list[str]] = {}
    for choice in choices:
        column, equals, value = choice.partition("=")
        if not equals:
            raise refuse("--select", "", f"{choice!r} names no column", "Write it as COLUMN=VALUE.")
        selection.setdefault(column.strip(), []).append(value.strip())
    return selection


def forcing(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="NetCDF files, Zarr stores or quoted globs."),
    ],
    quantity: Annotated[Quantity, typer.Option(help="What the files hold.")],
    out: Annotated[Path, option("FILE.nc", "The file to write.")],
    variable: Annotated[
        str | None, option("NAME", "The variable, if the choice is in doubt.")
    ] = None,
    areas: Annotated[
        Path | None,
        option("FILE", "Polygons of the areas; by default the Nordic Seas."),
    ] = None,
    name_column: Annotated[str | None, option("NAME", "The column that names the areas.")] = None,
    crs: Annotated[str | None, option("EPSG:N", "The polygons' coordinate system.")] = None,
    layer: Annotated[
        str | None, option("NAME", "The layer, if the polygon file has several.")
    ] = None,
    select: Annotated[
        list[str] | None,
        option("COLUMN=VALUE", "Keep these polygons; may be repeated."),
    ] = None,
    depth: Annotated[str | None, option("0:200", "A range in metres, surface or bottom.")] = None,
    units: Annotated[
        str | None, typer.Option(help="The variable's units, if missing or wrong in the file.")
    ] = None,
    fill: Annotated[
        str | None,
        typer.Option(help="For areas without data: nearest or, for production and ice, zero."),
    ] = None,
    climatology: Annotated[
        bool | None,
        typer.Option(
            "--climatology/--no-climatology",
            help="Whether the months repeat every year; by default the time axis decides.",
            show_default=False,
        ),
    ] = None,
    member: Annotated[str | None, option("LABEL", "The member of an ensemble file.")] = None,
    stamps: Annotated[
        str | None,
        option("start|end", "Where means without time bounds are dated."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.nc.")] = False,
) -> None:
    """Average ocean NetCDF files by month and area."""
    dataset = converting.forcing(
        files,
        quantity.value,
        out,
        areas=areas,
        name_column=name_column,
        crs=crs,
        layer=layer,
        select=_selection(select or []),
        variable=variable,
        depth=depth,
        units=units,
        fill=fill,
        climatology=climatology,
        member=member,
        stamps=stamps,
        overwrite=overwrite,
    )

    unit = _UNITS[quantity.value]
    names = dataset["area"].to_numpy()
    width = max(len(name) for name in (*names, "area"))
    typer.echo(f"{'area':{width}}  coverage  mean ({unit})")
    means = dataset[quantity.value].mean("time").to_numpy()
    for name, coverage, mean in zip(names, dataset["coverage"].to_numpy(), means, strict=True):
        typer.echo(f"{name:{width}}  {coverage:8.0%}  {mean:9.2f}")
    first, last = dataset["time"].to_numpy()[[0, -1]].astype("datetime64[M]")
    period = "a climatology" if "climatology" in dataset["time"].attrs else f"{first} to {last}"
    typer.echo(f"Wrote {out}: {period}.")


def export(
    result: options.Result,
    out: Annotated[Path | None, option("DIR", "Default: RESULT/csv.")] = None,
    species: Annotated[str | None, option("NAME", "Its variables by age and length.")] = None,
    variable: Annotated[list[str] | None, option("NAME", "Only this variable. Repeatable.")] = None,
    reports: Annotated[
        bool, typer.Option("--reports", help="Write HERMOD's four stock reports instead.")
    ] = False,
    stock_table: Annotated[
        bool,
        typer.Option("--stock-table", help="Write N, F and M by year and age instead; also for R."),
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a result as tidy CSV files."""
    paths = converting.export(
        result,
        out,
        species=species,
        variables=variable or (),
        reports=reports,
        stock_table=stock_table,
        overwrite=overwrite,
    )
    shown = (path if path.suffix == ".csv" else path.parent for path in paths)
    print("\n".join(map(str, dict.fromkeys(shown))))
