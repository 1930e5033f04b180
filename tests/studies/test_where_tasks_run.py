"""Where tasks are run: in this process, or on workers that are started on the loopback."""

import os
import time

import pytest
from toys import fish, write_run

import ecosim
from ecosim.studies import cluster, workers
from ecosim.studies.workers import Task, Workers


@pytest.fixture
def no_cluster(monkeypatch):
    monkeypatch.setattr(cluster, "dask_client", lambda *_: pytest.fail("a cluster was started"))


@pytest.fixture
def all_work_is_long(monkeypatch):
    monkeypatch.setattr(workers, "WARM_UP_SECONDS", 1e-9)
    monkeypatch.setattr(workers, "STARTING_SECONDS", 0)


def results(count, shared, tasks, **options):
    chosen = Workers(None, count)
    with chosen.started(most=2, **options):
        chosen.share(shared)
        return sorted(chosen.results(enumerate(tasks), len(tasks)))


def test_one_worker_is_this_process_however_long_the_work(no_cluster, all_work_is_long):
    assert results(1, 0.01, [Task(time.sleep)] * 3) == [(k, None, None) for k in range(3)]


def test_short_work_starts_no_workers(no_cluster):
    assert results(None, 2, [Task(pow, (k,)) for k in (3, 4)]) == [(0, 8, None), (1, 16, None)]


def process_and_value(shared, earlier):
    time.sleep(0.02)  # longer than a tick of any clock
    return os.getpid(), earlier


def test_long_work_moves_to_workers_with_what_its_tasks_come_after(all_work_is_long):
    cube = Task(pow, (3,))
    found = results(None, 2, [Task(process_and_value, after=cube) for _ in range(4)])
    assert [pid == os.getpid() for _, (pid, _), _ in found] == [True, False, False, False]
    assert [value for _, (_, value), _ in found] == [8] * 4


def test_a_task_that_several_come_after_is_run_once():
    taken = Task(list.pop)
    tasks = [Task(lambda _, earlier: earlier, after=taken) for _ in range(2)]
    assert results(1, [1, 2], tasks) == [(0, 2, None), (1, 2, None)]


def test_a_task_that_fails_in_this_process_does_not_stop_the_others():
    failed, done = results(1, 6, [Task(divmod, (0,)), Task(divmod, (4,))])
    assert isinstance(failed[2], ZeroDivisionError)
    assert done == (1, (1, 2), None)


@pytest.mark.filterwarnings("ignore::ecosim.ModelWarning")
def test_an_own_law_leaves_no_state_for_the_next_ensemble_in_this_process(tmp_path, no_cluster):
    calls = []

    def rising(fish):
        calls.append(1)
        return 0.01 * len(calls)

    path = write_run(tmp_path, {"fish": fish(tmp_path)})
    law = {"species.fish.mortality": {"function": rising}}
    first, second = (ecosim.run(path, overrides=law, members=2, workers=1) for _ in range(2))
    assert first.numbers.equals(second.numbers)
    assert first.numbers[0, -1].sum() < first.numbers[0, 0].sum()
    assert not calls


@pytest.mark.parametrize(
    ("scheduler", "count", "remedy"),
    [(None, 0, "1 or more"), (None, 1.5, "1 or more"), ("tcp://127.0.0.1:0", 1, "one of the two")],
)
def test_options_that_make_no_sense_are_refused(scheduler, count, remedy):
    with pytest.raises(ecosim.InputError, match=remedy):
        Workers(scheduler, count)
