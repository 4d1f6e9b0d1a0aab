"""The murmur model's bundle and card."""

from typing import Any

import pandas as pd

from heart_kedro.bundles._bundle import Bundle
from heart_kedro.bundles._contents import CARD, MURMUR_FINDINGS
from heart_kedro.corpora.layouts.circor import CREDIT
from heart_kedro.ready.murmur.decision import CLASSES, Calibration
from heart_kedro.ready.murmur.model import NAME
from heart_kedro.simulation.threshold_devices import AS_RECORDED
from heart_kedro.storage.archives import Files, nest
from heart_kedro.text import NOTICE

_PREVALENCES = (0.01, 0.05, 0.2)
_SHOWN = {
    "auroc": "AUROC",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "weighted_accuracy": "Weighted accuracy",
}


def murmur_bundle(model: Files, exports: Files, card: str, recipe: dict[str, Any]) -> Bundle:
    manifest = {
        "model": NAME,
        "target": "murmur",
        "classes": CLASSES,
        "healthy": "Absent",
        "findings": list(MURMUR_FINDINGS),
        "synthetic": False,
        "parameters": recipe,
    }
    return Bundle(manifest, nest("model", model) | exports | {CARD: card.encode()})


def predictive_values(
    prevalence: float, *, sensitivity: float, specificity: float, false_alarms: float
) -> tuple[float, float]:
    """The chance that Present is right, and that Absent is; a missed murmur counts as Absent."""
    found, cleared = prevalence * sensitivity, (1 - prevalence) * specificity
    alarms, missed = (1 - prevalence) * false_alarms, prevalence - found
    return found / max(found + alarms, 1e-12), cleared / max(cleared + missed, 1e-12)


def murmur_card(
    recordings: pd.DataFrame, scores: pd.DataFrame, calibration: Calibration, credit: str = ""
) -> str:
    """Markdown, from the pipeline's table of recordings and its cross-validated scores."""
    visits = recordings.groupby("label").visit.nunique()
    values = scores.pivot(index="condition", columns="metric", values="value")
    plain = values.loc[AS_RECORDED]
    rates = plain[["sensitivity", "specificity", "false_alarms"]].to_dict()
    return "\n".join(
        [
            "# murmur: the ready model",
            f"\n{NOTICE}\n\n## Data\n",
            f"{CREDIT}: {len(recordings)} recordings, of "
            f"{', '.join(f'{count} {label}' for label, count in visits.items())} visits. Synthetic "
            f"hearts, murmurs, noises and devices were added in training. {credit}".strip(),
            "\n## Scores on unseen CirCor patients\n",
            "Each patient is scored by the one network that never heard them; the model averages "
            "all the networks. The thresholds were set on these same scores. A refusal or Unknown "
            "counts as wrong. Scores on other corpora are in docs/methods/murmur.md.\n",
            f"| Heard | {' | '.join(_SHOWN.values())} |\n|---|---|---|---|---|",
            *(
                f"| {name} | {' | '.join(f'{value:.2f}' for value in row)} |"
                for name, row in values[list(_SHOWN)].dropna().iterrows()
            ),
            "\n## Predictive values\n",
            "How often each answer is right, for children recorded as in CirCor.\n",
            "| Prevalence | Positive (Present) | Negative (Absent) |\n|---|---|---|",
            *(
                "| {:.0%} | {:.1%} | {:.1%} |".format(share, *predictive_values(share, **rates))
                for share in _PREVALENCES
            ),
            f"\nThe probabilities assume that {calibration.prevalence:.0%} of people have a "
            "murmur. --prevalence changes that, and leaves the label as it is.",
            "\n## Limits\n",
            "- It hears murmurs, not diseases. Many murmurs are harmless, many diseases silent.",
            "- It learned from children in one region of Brazil, and from one stethoscope.",
            "- The timings diastolic and both were learned from SYNTHETIC murmurs, as CirCor "
            "has next to no real ones.",
            "- Loudness is of systolic murmurs: soft is grade I or II, and loud III or more.",
            "- familiar is no only outside the simulated range. Yes does not vouch for a device.\n",
        ]
    )
