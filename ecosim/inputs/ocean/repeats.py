"""Records that give the same time twice, by their stamps or by the periods that they cover."""

from dataclasses import dataclass

import numpy as np

from ecosim.base.months import month_label, month_spans
from ecosim.base.problems import refuse
from ecosim.inputs.ocean.dates import ROUNDING, Dates, month_of
from ecosim.inputs.ocean.request import Request, listed

_WHOLLY = 0.9  # of a record's period
_SEAM = 0.12  # months; 8-day composites run up to three days into the next year


@dataclass(frozen=True, eq=False)
class Timeline:
    """The records of all the files, one file after another."""

    names: list[str]
    dates: list[Dates]
    means: np.ndarray  # [record, area]

    @property
    def files(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.dates)), [len(one.stamps) for one in self.dates])

    @property
    def stamps(self) -> np.ndarray:
        return np.concatenate([one.stamps for one in self.dates])

    def agree(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        same = np.isclose(self.means[first], self.means[second], rtol=1e-6, equal_nan=True)
        return np.all(same, axis=1)

    def refusal(self, records: np.ndarray, fault: str) -> Exception:
        files = np.unique(self.files[records])
        remedy = "Give each date once."
        if any(self.dates[file].dated_by_name for file in files):
            remedy += " The dates come from the file names; write them as 2010-01 or 2010-01-09."
        return refuse(listed([self.names[file] for file in files], 3), "time", fault, remedy)


def with_distinct_stamps(timeline: Timeline) -> np.ndarray:
    """The records to use, in order. Model output often repeats a record where two files join."""
    stamps = timeline.stamps
    order = np.argsort(stamps, kind="stable")
    repeated = np.flatnonzero(np.diff(stamps[order]) < ROUNDING)
    if (clashes := repeated[~timeline.agree(order[repeated], order[repeated + 1])]).size:
        pair = order[clashes[0] : clashes[0] + 2]
        month = month_label(int(month_of(stamps[pair[0]])))
        fault = f"two records in {month} have the same time but different values"
        raise timeline.refusal(pair, fault)
    return np.delete(order, repeated + 1)


def with_distinct_periods(
    timeline: Timeline,
    records: np.ndarray,
    lengths: np.ndarray,
    months: np.ndarray,
    request: Request,
    notes: list[str],
) -> np.ndarray:
    """The records to use, without those that repeat another's period and values.

    `lengths` are in months. `months` has the calendar month of each record that stands for a
    whole one, and NaN for the others.
    """
    starts, ends, is_stated = _covered(timeline, records, lengths, months, request)
    order = np.lexsort((-ends, starts))
    records, starts, ends, is_stated = (one[order] for one in (records, starts, ends, is_stated))
    # Each record is set beside the earlier one that reaches furthest.
    reach = np.maximum.accumulate(ends)
    furthest = np.maximum.accumulate(np.where(ends >= reach, np.arange(len(ends)), 0))
    later = np.flatnonzero(starts[1:] < reach[:-1] - ROUNDING) + 1
    earlier = furthest[later - 1]
    agree = timeline.agree(records[earlier], records[later])
    spare = later[agree & (ends[later] <= ends[earlier] + ROUNDING)]
    earlier, later = earlier[~agree], later[~agree]

    doubled = _doubled_time(starts, ends)
    is_whole = (doubled >= _WHOLLY * (ends - starts)) & (ends > starts)
    wholly = is_whole[earlier] | is_whole[later]
    files = timeline.files[records]
    # Without bounds, one file may be sampled unevenly, and a lone midnight may end a day.
    is_certain = (files[earlier] != files[later]) & (wholly.sum() > 1 or bool(request.stamps))
    is_certain |= is_stated[earlier] & is_stated[later]
    if (clash := wholly & is_certain).any():
        fault = f"the records overlap in {month_spans(np.unique(month_of(starts[later[clash]])))}"
        raise timeline.refusal(records[np.append(earlier[clash], later[clash])], fault)
    shared = np.minimum(ends[earlier], ends[later]) - starts[later]
    if (noted := later[wholly | (shared > _SEAM)]).size:
        remedy = "Give each date once"
        if not (request.stamps or is_stated.all()):
            remedy += f", or say where means are dated with {request.option('stamps')}"
        notes.append(
            f"Some records overlap in {month_spans(np.unique(month_of(starts[noted])))}, "
            f"and the time that they share counts twice. {remedy}."
        )
    return np.delete(records, spare)[np.argsort(np.delete(order, spare))]


def _covered(
    timeline: Timeline,
    records: np.ndarray,
    lengths: np.ndarray,
    months: np.ndarray,
    request: Request,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start and end of the time that each record covers, and whether its file states them.

    Without bounds, a daily record covers its date and a monthly one its month. Others may be
    stamped anywhere in their period, so only the time up to their file's next record is certain.
    """
    stamps, files = timeline.stamps[records], timeline.files[records]
    days = np.concatenate([one.month_days for one in timeline.dates])[records]
    stated = np.concatenate(
        [
            np.full((len(one.stamps), 2), np.nan) if one.periods is None else one.periods
            for one in timeline.dates
        ]
    )[records]
    by_file = np.lexsort((stamps, files))
    steps = np.zeros(len(stamps))
    steps[by_file[:-1]] = np.diff(stamps[by_file]) * (np.diff(files[by_file]) == 0)
    starts, ends = stamps, stamps + np.where(steps < 1.2 * lengths, steps, 0)

    moments = stamps + (-2 * ROUNDING if request.stamps == "end" else ROUNDING)
    dates = moments // 1 + np.floor(moments % 1 * days) / days
    is_stated = ~np.isnan(stated[:, 0])
    for chosen, first, last in (
        (np.abs(lengths * days - 1) < 0.05, dates, dates + 1 / days),
        (~np.isnan(months), months, months + 1),
        (is_stated, stated[:, 0], stated[:, 1]),
    ):
        starts, ends = np.where(chosen, first, starts), np.where(chosen, last, ends)
    return starts, ends, is_stated


def _doubled_time(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """How much of each period lies in another as well."""
    edges = np.append(starts, ends)
    order = np.argsort(edges)
    open_periods = np.repeat([1, -1], len(starts))[order].cumsum()
    so_far = np.append(0, (np.diff(edges[order]) * (open_periods[:-1] > 1)).cumsum())
    return np.interp(ends, edges[order], so_far) - np.interp(starts, edges[order], so_far)
