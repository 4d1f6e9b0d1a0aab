"""The parameters of ``murmur_training``."""

from heart_kedro.parameters.section import Names, Section


class MurmurParameters(Section):
    corpora: Names = []
