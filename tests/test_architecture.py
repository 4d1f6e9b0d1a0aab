"""docs/architecture.md says what the code and the import contract say."""

import re
import tomllib
from graphlib import TopologicalSorter

import grimp

from tests.helpers import ROOT

PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")


def test_the_table_of_packages_is_the_import_contract():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    layers = [re.findall(r"\w+", layer) for layer in contracts["contracts"][0]["layers"]]
    table = PAGE.partition("## Packages")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    assert [re.findall(r"\w+", row) for row in rows] == layers


def test_every_file_that_it_names_exists():
    files = [
        each.as_posix() for top in ("src", "tests", "scripts") for each in (ROOT / top).rglob("*")
    ]
    named = set(re.findall(r"`([\w/]+\.(?:py|html|toml))`", PAGE))
    assert len(named) > 15
    assert [name for name in named if not any(each.endswith(f"/{name}") for each in files)] == []


def test_no_modules_import_each_other_in_a_circle():
    """grimp counts the imports inside functions and under TYPE_CHECKING."""
    graph = grimp.build_graph("heart_kedro", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 200
