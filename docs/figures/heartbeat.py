"""Draw heartbeat.svg, the figure of docs/heart-sounds.md, from synthetic sound."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

PHASES = {"S1": (0.05, 0.16), "systole": (0.16, 0.38), "S2": (0.38, 0.47), "diastole": (0.47, 0.9)}
TIME = np.arange(0, 1.02, 1 / 2_000)


def swell(start: float, end: float) -> np.ndarray:
    return np.sin(np.pi * np.clip((TIME - start) / (end - start), 0, 1)) ** 2


def main() -> None:
    noise = np.convolve(np.random.default_rng(0).normal(size=len(TIME)), np.hanning(7), "same")
    first_sounds = (swell(*PHASES["S1"]) + swell(0.9, 1.01)) * np.sin(2 * np.pi * 45 * TIME)
    second_sound = 0.8 * swell(*PHASES["S2"]) * np.sin(2 * np.pi * 65 * TIME)
    healthy = first_sounds + second_sound + 0.004 * noise
    murmur = 0.17 * noise * swell(*PHASES["systole"]) ** 0.5
    beats = {"No murmur": healthy, "A murmur in systole": healthy + murmur}
    plt.rcParams.update({"svg.hashsalt": "heartbeat", "font.size": 11})
    figure, rows = plt.subplots(2, figsize=(8, 3.8), sharex=True, layout="constrained")
    for axes, (title, sound) in zip(rows, beats.items(), strict=True):
        axes.axvspan(*PHASES["systole"], color="#fde8d7")
        axes.axvspan(*PHASES["diastole"], color="#e3eef8")
        axes.plot(TIME, sound, color="#222", linewidth=0.8)
        for name, span in [*PHASES.items(), ("next S1", (0.9, 1.01))]:
            axes.text(np.mean(span), 1.1, name, ha="center")
        axes.set(ylim=(-1.1, 1.5), xlim=(0, 1.02), yticks=[])
        axes.set_title(title, loc="left", weight="bold")
        axes.spines[["top", "right", "left"]].set_visible(False)
    rows[-1].set_xlabel("Seconds (synthetic sound)")
    figure.savefig(Path(__file__).with_suffix(".svg"), metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
