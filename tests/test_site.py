import runpy
from functools import reduce

import yaml
from pydantic import BaseModel

from heart_kedro.parameters import Parameters
from tests.helpers import ROOT

HOOKS = runpy.run_path(str(ROOT / "docs/hooks.py"))


def names_in(model, prefix=""):
    for name, field in model.model_fields.items():
        is_section = isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
        if is_section and name != "columns":
            yield from names_in(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name


def test_every_parameter_has_a_row_with_its_default_and_its_meaning():
    listed = set()
    for file in HOOKS["TITLES"]:
        text = (HOOKS["CONF"] / f"{file}.yml").read_text()
        for name, default, meaning in HOOKS["parameters"](text):
            value = reduce(dict.get, name.split("."), yaml.safe_load(text))
            assert meaning, name
            assert not default or yaml.safe_load(default) == value
            listed.add(name)
    # external shares the keys of corpus, and rehearsed is an old name.
    wanted = {name for name in names_in(Parameters) if not name.startswith("external.")}
    assert wanted - listed == {"experiment", "segmenter.rehearsed"}
