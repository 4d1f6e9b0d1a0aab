"""What holds of a recording whatever the model: its channel, beats, heart rate and remarks."""

from heart_kedro.examination._averaged_beat import Beat
from heart_kedro.examination._examination import Examination, examine

__all__ = ["Beat", "Examination", "examine"]
