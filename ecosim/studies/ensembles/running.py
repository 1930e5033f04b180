"""Runs the members of an ensemble or an experiment, if there is room, and keeps each that ends."""

import itertools
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import psutil
from distributed import Client, Future, KilledWorker, Worker
from distributed.system import MEMORY_LIMIT

from ecosim.base.problems import InputError, ModelWarning, Problem, refuse
from ecosim.engine.simulation import Simulation
from ecosim.results.claim import claimed
from ecosim.results.folder import UNFINISHED, require_space, size_label
from ecosim.studies.cluster import Tasks, check_cluster_options, dask_client, usable_cores
from ecosim.studies.ensembles import members
from ecosim.studies.ensembles.assembly import assemble
from ecosim.studies.ensembles.design import CONTROL, Design, Job
from ecosim.studies.ensembles.member_store import MemberStore
from ecosim.studies.interruption import Progress, no_progress

MOST_FAILURES = 10  # after so many, no more members are started
_LONG_WAIT = 20  # runs


def run_design(
    design: Design,
    folder: Path,
    resume: bool = False,
    overwrite: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> None:
    check_cluster_options(scheduler, workers)
    with claimed(folder, resume, overwrite) as claim:
        store = MemberStore(design, claim)
        if store.missing_count or claim.work.exists():
            require_disk(store.design, folder, store.missing_count, overwrite)
            _complete(store, scheduler, workers, progress)
        else:
            store.task.say_nothing_is_left()


def _complete(
    store: MemberStore, scheduler: str | None, workers: int | None, progress: Progress | None
) -> None:
    design = store.design
    if store.missing_count:
        if not scheduler:
            workers = local_workers(design, workers, store.missing_count)
        design.check_draws()
        with dask_client(scheduler, workers) as client:
            if scheduler:
                require_worker_memory(design, client)
            plan = design.plan()
            # Only now, so that a refusal costs no earlier result.
            store.begin()
            _compute(Tasks(client, plan), store, progress or no_progress)
    else:
        store.begin()
    assemble(store)


def _compute(tasks: Tasks, store: MemberStore, progress: Progress) -> None:
    design = store.design

    def attempt(jobs: Iterable[Job]) -> dict[Job, BaseException]:
        return _collect(tasks, _submissions(tasks, design, jobs), store, progress)

    failures: dict[Job, Problem] = {}
    progress(store.done_count, design.job_count)
    while len(failures) < min(store.missing_count, MOST_FAILURES):
        for job, error in attempt(job for job in store.missing() if job not in failures).items():
            # Dask blames all that a dead worker held, so each suspect gets a try on its own.
            cause = attempt([job]).get(job) if isinstance(error, KilledWorker) else error
            if cause:
                failures[job] = _failure(design, job, cause)
            if len(failures) == MOST_FAILURES:
                break
    if failures:
        fault = f"the result is unfinished; {store.done_count} of {design.job_count} runs are kept"
        remedy = "--resume tries the rest again; changed inputs need --overwrite."
        ending = Problem(str(store.folder), "", fault, remedy)
        raise InputError(*(failures[job] for job in sorted(failures)), ending)


def _collect(
    tasks: Tasks, submissions: Iterator[tuple[Job, Future]], store: MemberStore, progress: Progress
) -> dict[Job, BaseException]:
    """Saves members as they finish, and returns the errors of the others."""
    errors: dict[Job, BaseException] = {}
    for job, packed, error in tasks.finished(submissions):
        if error:
            errors[job] = error
            if len(errors) >= MOST_FAILURES:
                break
        else:
            store.save(job, packed)
            _warn_if_nothing_varies(store, job)
            progress(store.done_count, store.design.job_count)
    return errors


def _submissions(tasks: Tasks, design: Design, jobs: Iterable[Job]) -> Iterator[tuple[Job, Future]]:
    for member, its_jobs in itertools.groupby(jobs, key=lambda job: job[1]):
        before: dict[str | None, Future | None] = {}  # by the run that is continued
        for job in its_jobs:
            first = (CONTROL, member) if design.shared_months else job
            if (past := design.pasts[first[0]]) not in before:
                before[past] = _lead_up(tasks, design, first)
            yield (
                job,
                tasks.submit(members.run_member, *job, design.values(job), after=before[past]),
            )


def _lead_up(tasks: Tasks, design: Design, job: Job) -> Future | None:
    """What a member's scenarios share: its own past, and the months before they part."""
    before = None
    if values := design.past_values(job):
        before = tasks.submit(members.run_past, job[0], values)
    if design.shared_months:
        before = tasks.submit(
            members.spin_up, *job, design.values(job), design.shared_months, after=before
        )
    return before


def _warn_if_nothing_varies(store: MemberStore, job: Job) -> None:
    """The finished result will say so too, but a long wait for it can be spared."""
    first_two = (CONTROL, 0), (CONTROL, 1)
    if job in first_two and store.missing_count >= _LONG_WAIT and store.are_same(*first_two):
        text = "the first two members are identical; if nothing random acts, all will be"
        warnings.warn(text, ModelWarning, stacklevel=2)


def _failure(design: Design, job: Job, error: BaseException) -> Problem:
    drawn = ", ".join(f"{name} = {value:g}" for name, value in design.values(job).items())
    remedy = f"It drew {drawn}." if drawn else ""
    if isinstance(error, InputError):
        first = error.problems[0]
        cause = f"{first.place}: {first.fault}".removeprefix(": ")
        remedy = f"{first.remedy} {remedy}"
    elif isinstance(error, KilledWorker):
        cause = "every worker that ran it died, perhaps for lack of memory"
    else:
        cause = f"{type(error).__name__}: {error}"
    return Problem("", f"{design.label(job)} failed", cause, remedy)


PROCESS_BYTES = 350e6  # Python with its libraries and the compiled kernels
_STATE_COPIES = 12  # the state, and the work arrays of a month
_OUTPUT_COPIES = 3  # a member's output as arrays, as a file, and on its way
_BYTES_PER_FILE = 8192  # headers, and the unused end of a disk block


def require_disk(design: Design, folder: Path, missing: int, overwrite: bool) -> None:
    """The members' own files and the result made from them are on disk together at the end."""
    needed = (design.job_count + missing) * (design.job_bytes + _BYTES_PER_FILE)
    replaced = list(folder.glob(f"{UNFINISHED}/*")) if overwrite else []
    require_space(folder, needed - sum(path.stat().st_size for path in replaced))


def task_bytes(design: Design) -> float:
    arrays = Simulation(design.model).arrays()
    state = sum(numbers.nbytes + biomass.nbytes for _, numbers, biomass in arrays)
    return _STATE_COPIES * state + _OUTPUT_COPIES * design.job_bytes


def local_workers(design: Design, asked: int | None, missing: int) -> int:
    """As many as were asked for, or else as many as the cores and the memory allow."""
    free = min(psutil.virtual_memory().available, MEMORY_LIMIT)
    each, client = PROCESS_BYTES + task_bytes(design), _OUTPUT_COPIES * design.job_bytes
    fitting = int((free - client) // each)
    count = min(asked or max(1, min(usable_cores(), fitting)), missing)
    if count > fitting:
        who = f"{count} worker{'s' * (count > 1)}"
        raise _too_large(f"with {who} the work needs", client + count * each, free)
    return count


def require_worker_memory(design: Design, client: Client) -> None:
    """Workers of a cluster state their own limits."""
    task = task_bytes(design)
    for address, (threads, limit) in client.run(_threads_and_limit, on_error="ignore").items():
        if limit and (needed := PROCESS_BYTES + threads * task) > limit:
            raise _too_large(f"worker {address} needs", needed, limit)


def _threads_and_limit(dask_worker: Worker) -> tuple[int, int | None]:
    return dask_worker.state.nthreads, dask_worker.memory_manager.memory_limit


def _too_large(who: str, needed: float, free: float) -> InputError:
    fault = f"{who} about {size_label(needed)} of memory, and {size_label(free)} is available"
    return refuse("", "", fault, "Keep fewer `output.variables`, or use fewer years or workers.")
