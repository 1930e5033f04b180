"""A simulator of the Barents and Norwegian Sea ecosystem."""

from ecosim.api.converting import export, forcing, stock_table
from ecosim.api.running import load, new, open, run, runs
from ecosim.api.studies import experiment, fit, sensitivity, start
from ecosim.api.viewing import animate, plot, plot_map, report
from ecosim.base.problems import InputError, ModelWarning

__all__ = [
    "InputError",
    "ModelWarning",
    "animate",
    "experiment",
    "export",
    "fit",
    "forcing",
    "load",
    "new",
    "open",
    "plot",
    "plot_map",
    "report",
    "run",
    "runs",
    "sensitivity",
    "start",
    "stock_table",
]
