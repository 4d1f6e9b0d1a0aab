"""Multi-output regressors that are stored as arrays and predict in NumPy alone."""

import numpy as np

Arrays = dict[str, np.ndarray]


def _kernel(first: np.ndarray, second: np.ndarray, sharpness: float) -> np.ndarray:
    """Gaussian in the mean squared difference; linear if ``sharpness`` is 0."""
    products = first @ second.T
    if not sharpness:
        return products / first.shape[1]
    squared = np.vecdot(first, first)[:, None] + np.vecdot(second, second) - 2 * products
    return np.exp(-sharpness * squared / first.shape[1])


def fit_kernel_ridge(
    points: np.ndarray, targets: np.ndarray, weights: np.ndarray, *, sharpness: float, ridge: float
) -> Arrays:
    offset = np.average(targets, axis=0, weights=weights)
    gram = _kernel(points, points, sharpness) + np.diag(ridge / weights)
    return {
        "dual": np.linalg.solve(gram, targets - offset),
        "offset": offset,
        "sharpness": np.array(sharpness),
    }


def predict_kernel_ridge(
    model: Arrays, training_points: np.ndarray, points: np.ndarray
) -> np.ndarray:
    similarities = _kernel(points, training_points, float(model["sharpness"]))
    return similarities @ model["dual"] + model["offset"]


def fit_forest(
    points: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    *,
    seed: int,
    feature_share: float = 0.1,
    rows_a_leaf: int = 3,
) -> Arrays:
    """Extremely randomised trees, with all their nodes in one table."""
    from sklearn.ensemble import ExtraTreesRegressor

    forest = ExtraTreesRegressor(
        100, max_features=feature_share, min_samples_leaf=rows_a_leaf, random_state=seed
    )
    trees = [each.tree_ for each in forest.fit(points, targets, weights).estimators_]
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    children = [
        np.column_stack([tree.children_left, tree.children_right]) + root
        for tree, root in zip(trees, roots, strict=True)
    ]
    return {
        "roots": roots,
        "children": np.concatenate(children).astype(np.int32),
        "feature": np.concatenate([tree.feature for tree in trees]).astype(np.int32),
        "threshold": np.concatenate([tree.threshold for tree in trees]),
        "value": np.concatenate([tree.value[:, :, 0] for tree in trees]).astype(np.float32),
    }


def predict_forest(model: Arrays, points: np.ndarray) -> np.ndarray:
    nodes, rows = np.tile(model["roots"], (len(points), 1)), np.arange(len(points))[:, None]
    for _ in range(len(model["feature"])):
        feature = model["feature"][nodes]
        if (feature < 0).all():  # Leaves have a negative feature.
            break
        right = points[rows, feature].astype(np.float32) > model["threshold"][nodes]
        nodes = np.where(feature < 0, nodes, model["children"][nodes, right.astype(int)])
    return model["value"][nodes].mean(axis=1)
