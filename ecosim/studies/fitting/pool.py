"""Evaluates a fit's sets of values, in this process or on workers."""

from collections.abc import Iterator, Sequence

from ecosim.base.problems import refuse
from ecosim.studies.fitting.evaluation import Evaluator, Outcome, Settings
from ecosim.studies.workers import Task, WorkerDied, Workers


class Pool:
    """A fit's evaluator, with the workers that it is shared with."""

    def __init__(self, evaluator: Evaluator, workers: Workers) -> None:
        self.workers = workers
        self.use(evaluator)

    def use(self, evaluator: Evaluator) -> None:
        """Go on to another fit, with the same workers."""
        self.evaluator = evaluator
        self.workers.share(evaluator)

    def outcomes(
        self, batch: Sequence[Settings], centre: Settings | None = None
    ) -> Iterator[tuple[int, Outcome]]:
        """Each outcome with its position in the batch, as they finish."""
        if len(batch) < 2:  # sending a lone run away would only add the journey
            yield from enumerate(self.evaluator(settings, centre) for settings in batch)
            return
        tasks = enumerate(Task(Evaluator.__call__, (settings, centre)) for settings in batch)
        for position, outcome, error in self.workers.results(tasks, len(batch)):
            if isinstance(error, WorkerDied):
                fault = "every worker that tried one set of values died, perhaps for lack of memory"
                raise refuse("", "fit", fault, "Give the workers more, and go on with --resume.")
            if error:
                raise error
            yield position, outcome
