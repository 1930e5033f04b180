"""The parameters of weight cohorts and pools, as arrays for one sub-step in kg."""

import numpy as np

from ecosim.base.units import GRAMS_PER_KG, KG_PER_TONNE
from ecosim.engine.core.context import MONTH, RunContext
from ecosim.engine.core.formulas import metabolism_factor, ration_factor
from ecosim.engine.plankton.community import Community
from ecosim.engine.plankton.substep_kernels import Links
from ecosim.model import climate
from ecosim.model.schedules import by_age, relative
from ecosim.spec.feeding import LogNormal


def _nothing(_: object) -> float:
    return 0.0


class CohortRates:
    def __init__(self, community: Community, context: RunContext) -> None:
        self.community, self.context = community, context
        steps, surface = context.model.spec.substeps, context.surface
        self.step = MONTH / steps
        each = community.by_category
        self.links, self.access = _links(community)
        self.ration_exponent = each(lambda one: one.feeding.exponent, _nothing)
        half_saturation = each(lambda one: one.feeding.half_saturation, _nothing)
        self.half_saturation = np.outer(half_saturation * KG_PER_TONNE, surface)
        self.assimilation = each(lambda one: one.growth.assimilation, _nothing)
        self.metabolism_exponent = each(lambda one: one.growth.metabolism_exponent, _nothing)

        season = np.ones((12, len(community.biomass)))
        for name, one in community.cohorts.items():
            season[:, community.spans[name]] = relative(one.mortality.season)[:, None]
        rate = each(
            lambda one: by_age(one.mortality.rate, len(one.initial.weight)), lambda pool: pool.decay
        )
        crowding = each(
            lambda one: by_age(one.mortality.crowding, len(one.initial.weight)), _nothing
        )
        self.mortality = season * rate * self.step  # [calendar month, category]
        self.crowding = (season * crowding * self.step)[..., None] / (KG_PER_TONNE * surface)

        self.settling = -np.expm1(-each(_nothing, lambda pool: pool.settling) * self.step)
        self.settles_to = np.arange(len(community.biomass))
        self.turnover = np.zeros((len(community.biomass), 2))
        for name, pool in community.pools.items():
            span = community.spans[name]
            self.settles_to[span] = community.spans[pool.settles_to or name].start
            if pool.production_share and pool.decay:  # it may turn over within a few steps
                self.turnover[span] = pool.settling * self.step, pool.decay * self.step
                self.settling[span] = self.mortality[:, span] = 0
        # 1 g m⁻² is 1 t km⁻².
        wet_share = each(_nothing, lambda pool: pool.production_share / pool.carbon_share)
        self.production_factor = np.outer(wet_share * KG_PER_TONNE * self.step, surface)
        self.production = climate.primary_production(context.model)

        # By [step, species, area], at a weight of 1 kg; the last species stands for all pools.
        shape = (len(context.model.months), len(community.cohorts) + 1, len(surface))
        self.unit_ration, self.unit_loss = np.zeros(shape), np.zeros(shape)
        self.row_of = np.full(len(community.biomass), -1)
        for row, (name, one) in enumerate(community.cohorts.items()):
            self.row_of[community.spans[name]] = row
            at_one_kg = (GRAMS_PER_KG / one.feeding.reference_size) ** one.feeding.exponent
            self.unit_ration[:, row] = ration_factor(one.feeding, name, context) * at_one_kg / steps
            loss = one.growth.metabolism * GRAMS_PER_KG ** (one.growth.metabolism_exponent - 1)
            self.unit_loss[:, row] = loss * self.step * metabolism_factor(one.growth, name, context)


def _links(community: Community) -> tuple[Links, np.ndarray]:
    """Every pair of predator and prey categories, and its access by [calendar month, link]."""
    pairs, sizes, access = [], [], []
    categories = range(len(community.biomass))
    for name, one in community.cohorts.items():
        for entry, link in one.feeding.prey.items():
            prey = link.species or entry
            preference = (0.0, 0.0)
            if isinstance(link, LogNormal):
                preference = (np.log(link.ratio), 0.5 / link.width**2)
            for eater in categories[community.spans[name]]:
                for eaten in categories[community.spans[prey]]:
                    pairs.append((eater, eaten))
                    sizes.append((*preference, community.specs[prey].energy))
                    access.append(link.vulnerability * np.array(link.overlap))
    predators, preys = np.array(pairs, dtype=np.int64).reshape(-1, 2).T.copy()
    log_ratio, sharpness, energy = np.array(sizes).reshape(-1, 3).T.copy()
    links = (predators, preys, log_ratio, sharpness, energy)
    return links, np.array(access).reshape(-1, 12).T.copy()
