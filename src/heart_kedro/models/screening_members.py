"""The four members of the screening ensemble that read feature vectors."""

import numpy as np

from heart_kedro.models.regressors import (
    Arrays,
    fit_forest,
    fit_kernel_ridge,
    predict_forest,
    predict_kernel_ridge,
)

# Whether it reads the phase features alone, its kernel's sharpness, and its ridge.
_KERNELS = {"linear": (False, 0.0, 0.5), "phase": (True, 0.5, 0.5), "local": (False, 1.0, 0.15)}
# A kernel needs the square of this in memory; beyond it, a random sample of rows is used.
MOST_ROWS = 6_000


def fit_members(
    points: np.ndarray, targets: np.ndarray, weights: np.ndarray, *, phase_columns: int, seed: int
) -> Arrays:
    """``points`` starts with ``phase_columns`` features of site and cardiac phase."""
    rows = np.sort(np.random.default_rng(seed).permutation(len(points))[:MOST_ROWS])
    model = {
        "mean": points.mean(axis=0),
        "scale": points.std(axis=0) + 1e-6,
        "phase_columns": np.array(phase_columns),
    }
    scaled = _scale(model, points)
    model["points"] = scaled[rows].astype(np.float32)
    parts = {"forest": fit_forest(scaled, targets, weights, seed=seed)}
    for name, (phase_only, sharpness, ridge) in _KERNELS.items():
        chosen = model["points"][:, : phase_columns if phase_only else None].astype(float)
        parts[name] = fit_kernel_ridge(
            chosen, targets[rows], weights[rows], sharpness=sharpness, ridge=ridge
        )
    return model | {
        f"{name}.{key}": array for name, part in parts.items() for key, array in part.items()
    }


def predict_members(model: Arrays, points: np.ndarray) -> np.ndarray:
    """Shaped (rows, outputs, members)."""

    def part(name: str) -> Arrays:
        return {
            key.partition(".")[2]: array
            for key, array in model.items()
            if key.startswith(f"{name}.")
        }

    scaled, known = _scale(model, points), model["points"].astype(float)
    scores = [predict_forest(part("forest"), scaled)]
    for name, (phase_only, *_) in _KERNELS.items():
        last = int(model["phase_columns"]) if phase_only else None
        scores.append(predict_kernel_ridge(part(name), known[:, :last], scaled[:, :last]))
    return np.dstack(scores)


def _scale(model: Arrays, points: np.ndarray) -> np.ndarray:
    return np.clip((points - model["mean"]) / model["scale"], -4, 4)
