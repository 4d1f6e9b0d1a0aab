"""Checks of stored trees. Compiled code follows their indices unchecked, so call these first."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from heart_kedro.errors import ModelError
from heart_kedro.storage.ubjson import read_ubjson

_NO_CHILD, _LEAF_FEATURE = -1, -2
# What reading a malformed tree can raise.
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)


def check_estimator_trees(estimator: Any) -> None:
    """Check every scikit-learn tree in ``estimator``, however deeply it is nested."""
    from sklearn.ensemble._gb import BaseGradientBoosting
    from sklearn.ensemble._hist_gradient_boosting.gradient_boosting import BaseHistGradientBoosting
    from sklearn.tree._tree import Tree

    with _reported_as_damage():
        for part in _parts(estimator):
            if isinstance(part, Tree):
                _check_tree(part)
            elif isinstance(part, BaseHistGradientBoosting):
                for predictor in (p for stage in getattr(part, "_predictors", []) for p in stage):
                    _check_histogram_tree(predictor, part.n_features_in_)
            elif isinstance(part, BaseGradientBoosting) and hasattr(part, "estimators_"):
                # Boosting reads its members' nodes directly, past their own check of the input.
                widths = {member.tree_.n_features for member in part.estimators_.flat}
                _require(widths == {part.n_features_in_}, "its number of features is wrong")
                stage_size = part.estimators_.shape[1]
                _require(stage_size == part.n_trees_per_iteration_, "a stage has the wrong size")
            elif isinstance(tree := getattr(part, "__dict__", {}).get("tree_"), Tree):
                # The input's width is checked against the estimator's count, not the tree's.
                _require(tree.n_features == part.n_features_in_, "its number of features is wrong")


def check_forest(arrays: Mapping[str, np.ndarray], n_features: int) -> None:
    """Check the table of nodes that ``fit_forest`` made from ``n_features`` columns."""
    with _reported_as_damage():
        roots, children, feature = arrays["roots"], arrays["children"], arrays["feature"]
        count, threshold, value = len(feature), arrays["threshold"], arrays["value"]
        shapes = (children.shape, threshold.shape, value.shape[:-1], roots.ndim)
        _require(shapes == ((count, 2), (count,), (count,), 1), "its arrays differ in shape")
        _require(len(roots) > 0 and _within(roots, count), "a root is not one of its nodes")
        _require((feature >= _LEAF_FEATURE).all(), "it reads a missing feature")
        _check_nodes(children[:, 0], children[:, 1], feature, feature >= 0, n_features)
        _require(np.isfinite(threshold).all() and np.isfinite(value).all(), "a number is missing")


def check_booster(stored: bytes, n_features: int) -> None:
    """Check XGBoost's ``save_raw("ubj")`` before ``load_model``, which follows indices itself."""
    with _reported_as_damage():
        learner = read_ubjson(stored)["learner"]
        sizes, booster = learner["learner_model_param"], learner["gradient_booster"]
        _require(int(sizes["num_feature"]) == n_features, "its number of features is wrong")
        if booster["name"] == "gblinear":
            return
        model = booster.get("gbtree", booster)["model"]
        trees, outputs = model["trees"], max(int(sizes["num_class"]), int(sizes["num_target"]))
        ids = sorted(tree["id"] for tree in trees)
        declared = int(model["gbtree_model_param"]["num_trees"])
        _require(ids == list(range(len(trees))) and declared == len(trees), "it is misnumbered")
        groups, rounds = np.asarray(model["tree_info"]), np.asarray(model["iteration_indptr"])
        _require(len(groups) == len(trees) and _within(groups, outputs), "it has no such class")
        in_order = rounds[0] == 0 and rounds[-1] == len(trees) and (np.diff(rounds) >= 0).all()
        _require(in_order, "its rounds are misnumbered")
        for tree in trees:
            _check_boosted_tree(tree, n_features)


def _check_tree(tree: Any) -> None:
    # The arrays below are views of node_count rows, so the count comes first.
    _require(0 < tree.node_count <= tree.capacity, "its number of nodes is wrong")
    left = tree.children_left
    _check_nodes(left, tree.children_right, tree.feature, left != _NO_CHILD, tree.n_features)


def _check_histogram_tree(predictor: Any, n_features: int) -> None:
    nodes = predictor.nodes
    splits = nodes["is_leaf"] == 0
    _check_nodes(nodes["left"], nodes["right"], nodes["feature_idx"], splits, n_features)
    sets = nodes["bitset_idx"][splits & (nodes["is_categorical"] != 0)]
    _require(_within(sets, len(predictor.raw_left_cat_bitsets)), "a set of categories is missing")


def _check_boosted_tree(tree: dict[str, Any], n_features: int) -> None:
    left, right, feature, parents = (
        np.asarray(tree[key])
        for key in ("left_children", "right_children", "split_indices", "parents")
    )
    count, splits = int(tree["tree_param"]["num_nodes"]), left != _NO_CHILD
    _require(count == len(left) == len(parents), "its number of nodes is wrong")
    plain = int(tree["tree_param"]["size_leaf_vector"]) <= 1 and not np.any(tree["split_type"])
    _require(plain and not len(tree["categories_nodes"]), "it is not a plain numeric tree")
    _check_nodes(left, right, feature, splits, n_features)
    # XGBoost takes the node after the left child to be the right one.
    _require((right[splits] == left[splits] + 1).all(), "two children are not neighbours")
    _require((right[~splits] == _NO_CHILD).all(), "a leaf has a child")
    _require(_within(parents[1:], count), "a parent is not one of its nodes")


def _check_nodes(
    left: np.ndarray, right: np.ndarray, feature: np.ndarray, splits: np.ndarray, n_features: int
) -> None:
    """``splits`` marks the nodes that are not leaves."""
    count = len(splits)
    _require(count > 0, "it has no nodes")
    _require(left.shape == right.shape == feature.shape == (count,), "its arrays differ in shape")
    children = np.stack([left[splits], right[splits]])
    _require(_within(children, count), "a child is not one of its nodes")
    # Every builder numbers a child after its parent, and that order rules out a cycle.
    _require((children > np.flatnonzero(splits)).all(), "a branch leads back on itself")
    _require(len(np.unique(children)) == children.size, "two branches share a node")
    _require(_within(feature[splits], n_features), "it reads a missing feature")


def _parts(root: Any) -> Iterator[Any]:
    """Each object that can be reached through attributes and containers, once."""
    waiting, seen = [root], {}
    while waiting:
        part = waiting.pop()
        if id(part) in seen or isinstance(part, str | bytes | int | float | type):
            continue
        seen[id(part)] = part  # Held, so that no later object takes its id.
        yield part
        if isinstance(part, Mapping):
            waiting += [*part, *part.values()]
        elif isinstance(part, list | tuple | set | frozenset):
            waiting += part
        elif isinstance(part, np.ndarray) and part.dtype.hasobject:
            waiting += part.ravel().tolist()
        waiting += getattr(part, "__dict__", {}).values()
        # skops also restores bound methods and partial functions.
        waiting += [getattr(part, name, None) for name in ("__self__", "func", "args", "keywords")]


def _within(indices: np.ndarray, count: int) -> bool:
    whole = indices.dtype.kind in "iu" or not indices.size
    return whole and bool(((indices >= 0) & (indices < count)).all())


def _require(holds: bool | np.bool_, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


@contextmanager
def _reported_as_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else error
        raise ModelError(
            f"A tree in this model is damaged: {fault}. Copy the bundle afresh, or train again."
        ) from error
