import numpy as np
from scipy.io import savemat

from heart_kedro.corpora.annotations import read_marks


def test_marks_are_sorted_and_noise_is_left_out(tmp_path):
    (tmp_path / "a.tsv").write_text("0.5\t0.7\t2\n0.2\t0.5\t1\n0.25\t0.45\t1\n")
    marks = read_marks(tmp_path / "a.tsv", recording=tmp_path, seconds=1)
    assert marks.intervals.tolist() == [[0, 0.2, 0], [0.2, 0.5, 1], [0.5, 0.7, 2], [0.7, 1, 0]]
    states = [[1, "S1"], [201, "(N"], [401, "S2"], [601, "N)"], [1001, "S2"]]
    savemat(tmp_path / "a.mat", {"state_ans": np.array(states, dtype=object)})
    marks = read_marks(tmp_path / "a.mat", recording=tmp_path, seconds=1)
    assert marks.intervals.tolist() == [[0, 0.1, 1], [0.1, 0.5, 0], [0.5, 1, 3]]
