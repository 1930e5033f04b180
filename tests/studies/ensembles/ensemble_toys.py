"""A stock with noisy recruits, and a cluster to run it on."""

from contextlib import contextmanager

from toys import fish, write_run

from ecosim.spec.declarations import merged
from ecosim.studies.cluster import dask_client

RATE = "species.fish.mortality.rate"
SCALE = "species.fish.fishing.scale"
RECRUITS = "species.fish.recruitment.curve.number"


def noisy_run(folder, stock=None, **changes):
    """15 kg of fish that die at M = 0.2 and F = 0.3; about 1000 recruits enter each June."""
    recruitment = {
        "month": 6,
        "mean_length": 5,
        "sd_length": 0,
        "curve": {"law": "constant", "number": 1000},
        "noise": {"sd": 0.5},
    }
    biology = {
        "mortality": {"rate": 0.2},
        "recruitment": recruitment,
        "fishing": {"fleets": {"all": {"control": {"law": "mortality", "value": 0.3}}}},
    }
    species = {"fish": fish(folder, **merged(biology, stock or {}))}
    return write_run(folder, species, **{"years": 3, **changes})


def varied(name, law, **numbers):
    return {"distributions": {name: {"law": law, **numbers}}}


@contextmanager
def loopback_scheduler():
    with dask_client(None, 2) as client:
        yield client.scheduler.address


class Reports(list):
    """Keeps the progress that is reported, and can act once so much is done."""

    def __init__(self, when=None, action=None):
        self.when, self.action = when, action

    def __bool__(self):
        return True

    def __call__(self, done, total):
        self.append(done)
        if done == self.when:
            self.action()
