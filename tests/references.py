"""The rule that every entry of a numeric registry is tested against something other than itself."""

from pathlib import Path

from tests.helpers import ROOT


def require_reference_test(registry, name, test_module):
    """``test_module`` is the ``globals()`` of the file that must define ``test_<name>``."""
    file = Path(test_module["__file__"]).relative_to(ROOT)
    assert f"test_{name}" in test_module, (
        f'{registry}["{name}"] has no test of its values. Add test_{name} to {file}. Compare the '
        "result with an independent library, or with a value worked out for a constructed input. "
        "A shape, or a stored output of this code, is no reference."
    )
