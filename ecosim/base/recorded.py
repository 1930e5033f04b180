"""The names under which the engine records: variables, and the terms of the budget."""

WHOLE = ""  # stands for the ecosystem where a species' name is expected
VariableKey = tuple[str, str]  # the species or WHOLE, and the variable


MEANINGS = {
    "recruitment": "Recruits that enter, and eggs of weight cohorts that survive.",
    "rescaling": "The change when a cohort or a predator is set to its known numbers.",
    "advection": "Animals that currents carry in, less those that they carry out.",
    "production": "Primary production.",
    "growth": "Assimilated food, or the weight that a length law adds.",
    "metabolism": "Weight lost to metabolism.",
    "spawning": "Weight lost as eggs and milt.",
    "predation": "Eaten by the species in the model.",
    "fishing": "Caught and landed.",
    "discards": "Caught and discarded.",
    "natural_mortality": "Other deaths, and the decay of pools.",
    "spawning_mortality": "Deaths after spawning.",
    "settling": "Passed from a pool to another.",
    "deposition": "Received by a pool: settled matter, remains and discards.",
    "overwintering": "Animals that come up from deep water, less those that go down.",
}
CAUSES = {cause: position for position, cause in enumerate(MEANINGS)}

# What is recorded of a cohort in a month. `surviving` is counted before any fish are added.
COHORT_TERMS = ("landed", "discarded", "surviving", "recruited", "rescaled")
