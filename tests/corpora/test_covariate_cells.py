import numpy as np
import pandas as pd
import pytest

from heart_kedro.corpora.covariate_numbers import Notation
from heart_kedro.corpora.covariates import describe_covariates, find_giveaways, require_covariates
from heart_kedro.corpora.listing import Entry
from heart_kedro.errors import ParameterError
from heart_kedro.models.covariate_columns import Encoding
from tests.helpers import invoke

GAP = np.nan
USUAL = ["20", "21", "23", "25", "28", "30"]


def table(cells, labels=None):
    ids = [f"p{number:02}" for number in range(len(cells))]
    columns = dict.fromkeys(["patient_id", "visit_id", "recording_id", "group"], ids)
    return pd.DataFrame(columns | {"covariate:x": cells, "label": labels})


@pytest.mark.parametrize(
    ("cells", "numbers", "warned_of"),
    [
        (
            ["22.4", "not measured", "30", "not measured", "8"],
            [22.4, GAP, 30, GAP, 8],
            '"not measured" for p01',
        ),
        (["22.4 kg", "30kgs", "8,5 KG"], [22.4, 30, 8.5], None),
        (["\uff11\uff14\uff0e\uff15", "30", "8"], [14.5, 30, 8], None),
        (["22.4 kg", "30", "8"], [22.4, 30, 8], '"22.4 kg" for p00'),
        (["1,564", "896", "2,010"], [1564, 896, 2010], '"1,564" for p00'),
        (["1.564", "896", "1 200"], [1564, 896, 1200], '"1.564" for p00'),
        (["1,564.5", "896.25", "1.200,5"], [1564.5, 896.25, 1200.5], None),
        (["1,564", "2", "3"], [1.564, 2, 3], None),
        (["1,564", "896", "0,5"], [1.564, 896, 0.5], None),
        ([*USUAL, "999", "999"], [*map(int, USUAL), GAP, GAP], '"999" for p06'),
        ([*USUAL, "-1"], [*map(int, USUAL), GAP], '"-1" for p06'),
        (["850", "1200", "3000", "2500", "4100", "999"], [850, 1200, 3000, 2500, 4100, 999], None),
        (["-1", "0", "1", "2", "3", "4", "-2"], [-1, 0, 1, 2, 3, 4, -2], None),
        ([*USUAL * 4, "2240"], [*map(int, USUAL * 4), 2240], '"2240" for p24'),
    ],
)
def test_numbers_are_read_rightly_and_doubtful_cells_are_named(cells, numbers, warned_of):
    encoding = Encoding.fit("x", table(cells))
    read = encoding.notation.read_all([each.casefold() for each in cells])
    assert (encoding.categories, list(read)) == ((), pytest.approx(numbers, nan_ok=True))
    warnings = " ".join(
        each.message for each in describe_covariates(table(cells)) if each.severity == "warning"
    )
    assert warned_of in warnings if warned_of else not warnings


@pytest.mark.parametrize(
    "cells", [["2a", "2b", "3a"], ["yes", "no", "1"], ["20-30", "30-40"], ["1st", "2nd"]]
)
def test_categories_that_hold_digits_stay_categories(cells):
    assert Notation.of(cells) is None


def test_a_new_patient_s_cell_is_read_as_in_training():
    encoding = Encoding.fit("x", table(["896 g", "1500 g", "2400 g"]))
    assert [encoding.understands(each) for each in ("1,500 G", "1500", "1.5 kg")] == [
        True,
        True,
        False,
    ]
    assert encoding.columns(table(["1,500 g"]))[0, 0] == 0


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        (["22 kg", "50 lb", "30 kg"], 'mixes units, as in "30 kg", "50 lb"'),
        (["3 years", "8 months", "5 y"], "mixes units"),
        (["p00", "p01", "p02"], "names each patient"),
        (["a.wav", "b.WAV"], "names each patient or recording"),
        ([f"MRN-{number}" for number in range(20)], "names each patient"),
    ],
)
def test_mixed_units_and_names_are_refused(cells, reason):
    with pytest.raises(ParameterError, match=reason):
        require_covariates(table(cells), ["x"], [])


@pytest.mark.parametrize("blocks", [[20, 20], [13, 27], [10, 10, 10, 10]])
def test_a_record_number_that_follows_the_classes_gives_the_label_away(blocks):
    labels = np.repeat(["ill", "well"] * (len(blocks) // 2), blocks)
    cells = np.array([str(7_000 + 3 * number) for number in range(40)])
    (finding,) = find_giveaways(table(cells, labels))
    assert "gives the label away" in finding.message
    assert not list(find_giveaways(table(np.random.default_rng(0).permutation(cells), labels)))


def test_check_says_how_it_reads_each_covariate(corpus, tmp_path):
    sheet = pd.read_csv(corpus / "labels.csv")
    weights = (20 + sheet.index // 2).astype(str) + " kg"
    sheet.assign(weight=weights.where(sheet.patient != "p03", "not measured")).to_csv(
        tmp_path / "a.csv", index=False
    )
    command = ["check", corpus, "--labels", tmp_path / "a.csv"]
    note = '"weight" is read as numbers from 20 to 38 kg, missing for 1 of 19 patients'
    offered, audited = invoke(*command).stdout, invoke(*command, "--covariates", "weight").stdout
    assert (
        note in offered,
        '"age" is read as numbers' in offered,
        '"patient" is read' in offered,
    ) == (True, True, False)
    assert (note in audited, "gives the label away" in audited) == (True, True)
    assert "names each patient" in invoke(*command, "--covariates", "patient").stderr


@pytest.mark.parametrize("name", ["age", "Age (years)"])
def test_a_cell_in_another_unit_than_its_header_s_is_refused(name):
    entries = [Entry(facts={"Age (years)": "3"}, age="3")]
    column = {"covariate:x": f"covariate:{name}"}
    require_covariates(table(["3", "6 y", "15"]).rename(columns=column), [name], entries)
    with pytest.raises(ParameterError, match=r'mixes units.*"6 months", "Age \(years\)"'):
        require_covariates(table(["3", "6 months", "15"]).rename(columns=column), [name], entries)


@pytest.mark.parametrize(("name", "is_warned_of"), [("chart_no", True), ("weight", False)])
def test_a_column_that_numbers_the_patients_draws_a_warning(name, is_warned_of):
    cells = table([str(7_000 + 3 * number) for number in range(20)])
    findings = describe_covariates(cells.rename(columns={"covariate:x": f"covariate:{name}"}))
    assert any("number the patients" in each.message for each in findings) == is_warned_of
