"""Predators of known abundance."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ecosim.base.units import DAYS_PER_YEAR, GRAMS_PER_KG
from ecosim.spec.feeding import Feeding, OtherFood, Prey
from ecosim.spec.migration import each_month_once
from ecosim.spec.section import ALL_YEAR, Amount, Positive, Share, Weights, key
from ecosim.spec.sources import CountSchedule
from ecosim.spec.stock import Species

_ByMonth = Annotated[dict[str, Weights], Field(min_length=1), AfterValidator(each_month_once)]


class KnownAbundance(Species):
    """A predator, such as a seal or a whale, whose numbers are given and not simulated."""

    kind: Literal["known_abundance"]
    numbers: CountSchedule = key("animals", "A number, or a table by any of year, month and area.")
    weight: Positive = key("kg", "Mean weight of one.")
    length: Positive | None = key("cm", "Its length, for a suitability that goes by length.", None)
    distribution: _ByMonth | None = key(
        "1",
        "For months such as `Mar` or `May-Sep`, relative numbers by area. In other months the "
        "animals are elsewhere. Default all year, by surface.",
        None,
    )
    presence: Annotated[tuple[Share, ...], Field(min_length=12, max_length=12)] = key(
        "1", "The share of the animals that feeds in the model's areas in each month.", ALL_YEAR
    )
    ration: Amount = key("kg day⁻¹", "What one eats of standard food, if it finds enough.")
    half_saturation: Amount = key("t km⁻²", "Suitable food at which it gets half of that.", 0.0)
    prey: Annotated[dict[str, Prey], Field(min_length=1)] = key("", "One entry for each prey.")
    other_food: dict[str, OtherFood] = key("", "One entry for each outside food.", {})

    @property
    def feeding(self) -> Feeding:
        law = {name: getattr(self, name) for name in ("half_saturation", "prey", "other_food")}
        maximum = self.ration * GRAMS_PER_KG * DAYS_PER_YEAR
        return Feeding.model_validate(law | {"maximum": maximum, "exponent": 0.0})
