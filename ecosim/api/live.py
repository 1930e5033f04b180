"""Runs for a live display. Nothing here is exported, so it may change."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ecosim.api.arguments import Run, model_for, with_length_and_seed
from ecosim.base.problems import refuse

if TYPE_CHECKING:
    from ecosim.studies.stepping.live import Year


def year_by_year(
    run: Run,
    variables: Sequence[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    years: int | None = None,
    seed: int | None = None,
) -> Iterator[Year]:
    """The named variables of a single run, a year at a time, without writing a result.

    Bad input is refused at once. Each year is run when it is asked for, so leaving the loop
    cancels the run. Warnings come with the years, and are not issued.
    """
    from ecosim.studies.stepping.live import LiveRun

    names = [variables] if isinstance(variables, str) else list(variables)
    if not names:
        raise refuse("", "variables", "none is named", 'Name some, as in ["biomass"].')
    values = with_length_and_seed(overrides, years, seed) | {"output.variables": names}
    return LiveRun(model_for("run", run, values), names).years()
