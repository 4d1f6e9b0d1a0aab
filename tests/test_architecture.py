"""docs/architecture.md says what the code and the import contract say."""

import re
import tomllib

from tests.helpers import ROOT

PAGE = (ROOT / "docs/architecture.md").read_text("utf-8")


def test_the_table_of_packages_is_the_import_contract():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    layers = [re.findall(r"\w+", layer) for layer in contracts["contracts"][0]["layers"]]
    table = PAGE.partition("## Packages")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \|", table, re.MULTILINE)
    assert [re.findall(r"\w+", row) for row in rows] == layers


def test_every_file_that_it_names_exists():
    files = [each.as_posix() for top in ("src", "tests") for each in (ROOT / top).rglob("*")]
    named = set(re.findall(r"`([\w/]+\.(?:py|html|toml))`", PAGE))
    assert len(named) > 20
    assert [name for name in named if not any(each.endswith(f"/{name}") for each in files)] == []
