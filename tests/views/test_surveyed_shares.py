import matplotlib.pyplot as plt
import pandas as pd
import pytest
from toys import table

import ecosim
from ecosim.views.selection import overlap_of, shares_by_series


def test_every_date_counts_alike_and_only_its_surveyed_areas():
    rows = [(2000, "A", 1, 2), (2000, "B", 3, 2), (2001, "A", 50, 1), (2001, "C", 50, 3)]
    compared = pd.DataFrame(rows, columns=["year", "area", "observed", "simulated"])
    compared = compared.assign(series="s", quantity="biomass", month=2)
    shares = shares_by_series(compared)["s"]
    assert shares.to_numpy().tolist() == [[0.375, 0.375], [0.375, 0.25], [0.25, 0.375]]
    assert overlap_of(shares) == 0.875
    assert not shares_by_series(compared.assign(quantity="mean_weight"))


def test_a_survey_by_area_gets_a_series_for_each_and_a_map(tmp_path):
    rows = "year,area,value 1988,Troms,1 1988,Lofoten,3 1989,Troms,2 1989,Lofoten,6"
    source = table(tmp_path, "seen.csv", rows, unit="index")
    seen = {"species": "cod", "quantity": "biomass_survey", "month": 3, "table": source}
    values = {"observations": {"replace": True, "spring": seen}, "fit": False}
    result = ecosim.run("barents", years=2, overrides=values)
    titles = [ax.get_title("left") for ax in ecosim.plot(result, "observations").axes]
    assert sorted(titles) == [
        f"cod: survey index of biomass (spring), {area}" for area in ("Lofoten", "Troms")
    ]
    observed = ecosim.plot(result, "area_shares").axes[0].lines[1].get_xdata()
    assert sorted(observed) == pytest.approx([25, 75])
    left = ecosim.plot_map(result, "cod", survey="spring").axes[0]
    assert {"25%", "75%"} <= {text.get_text() for text in left.texts}
    with pytest.raises(ecosim.InputError, match="Did you mean 'spring'"):
        ecosim.plot_map(result, "cod", survey="sprint")
    plt.close("all")
