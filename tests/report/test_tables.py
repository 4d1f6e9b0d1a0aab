from itertools import product

import pandas as pd

from heart_kedro.parameters import parse_parameters
from heart_kedro.report.tables import by_feature, cards

RECORDINGS = pd.DataFrame(
    [{"status": "ok", "patient_known": True, "visit_id": "a", "label": "x", "target": "t"}]
)


def metrics(models, balancers):
    """Each row's value is its number, in hundredths."""
    levels = {"patient": "patient", "published": "segment"}
    rows = product(levels, models, balancers, ["accuracy", "balanced_accuracy"])
    table = pd.DataFrame(rows, columns=["protocol", "model", "balancing", "metric"])
    return table.assign(target="t", level=table.protocol.map(levels), value=table.index / 100)


def test_the_paper_s_way_shows_the_paper_s_balancer_beside_it_on_unseen_patients():
    balancing = {"methods": ["class_weight", "silhouette"], "paper": "silhouette"}
    parameters = parse_parameters({"models": "svm", "balancing": balancing})
    shown = cards(metrics(["svm"], balancing["methods"]), RECORDINGS, parameters)
    assert [(*key, card.value["accuracy"]) for key, card in shown.items()] == [
        ("patient", "class_weight", 0),
        ("patient", "silhouette", 0.02),
        ("published", "silhouette", 0.06),
    ]


def test_features_are_compared_in_one_table():
    table = by_feature(metrics(["svm@a", "svm@b", "knn@a", "mlp"], ["none"]), RECORDINGS)
    assert table.to_numpy().tolist() == [
        ["patient", "svm", "none", "0.00 (0.01)", "0.02 (0.03)"],
        ["published", "svm", "none", "0.08 (0.09)", "0.10 (0.11)"],
    ]
    assert by_feature(metrics(["svm", "knn"], ["none"]), RECORDINGS).empty
