"""From a finished run to what a journal asks for, following TRIPOD+AI."""

from heart_kedro.publication._finished_run import read_run
from heart_kedro.publication._folder import write_publication

__all__ = ["read_run", "write_publication"]
