"""Quoting the parameters that hold text, so that YAML does not read 007 as 7 or no as false.

The Pydantic models say which parameters those are.
"""

import re
from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import yaml

from heart_kedro.parameters.experiment import Parameters

_NULLS = ("", "~", "null", "Null", "NULL")


def quote_yaml(document: str, kind: Any = Parameters) -> str:
    """The YAML of a value of the type ``kind``, with its text in quotes."""
    tree = yaml.compose(document, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return yaml.serialize(_quoted(tree, kind), allow_unicode=True) if tree else document


def quote_option(option: str) -> str:
    """One ``key=value`` of ``--params``, written so that OmegaConf keeps its text."""
    key, equals, value = option.strip().partition("=")
    kind, names, value = Parameters, re.split(r"(?<!\\)\.", key.strip()), value.strip()
    for depth, name in enumerate(names):
        is_mapping = get_origin(_element(kind)) is dict
        kind = _member(kind, name)
        if is_mapping and _element(kind) is str:  # The rest is one label, such as 1.10.
            key = ".".join([*names[:depth], r"\.".join(names[depth:])])
            break
    if not equals or value in _NULLS or kind is Any:
        return option
    is_list = value.startswith("[") and value.endswith("]") and "list[" in str(kind)
    if _element(kind) is str and not is_list and not value.startswith(("'", '"')):
        value = "'" + value.replace("'", "''") + "'"
    return f"{key}={quote_yaml(value, kind)}"


def numbers_for_text(value: Any, kind: Any = Parameters, key: str = "") -> Iterator[str]:
    """Each ``key=value`` that should hold text, but was read as a number or a boolean."""
    if isinstance(value, dict):
        for name, each in value.items():
            yield from numbers_for_text(each, _member(kind, name), f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for each in value:
            yield from numbers_for_text(each, kind, key)
    elif isinstance(value, int | float) and _element(kind) is str:
        yield f"{key}={value}"


def _quoted(node: yaml.Node, kind: Any) -> yaml.Node:
    """A copy, since an alias may use the same node as a number elsewhere."""
    if isinstance(node, yaml.SequenceNode):
        return yaml.SequenceNode(node.tag, [_quoted(each, kind) for each in node.value])
    if isinstance(node, yaml.MappingNode) and kind is not Any:
        pairs = []
        for key, value in node.value:
            if key.value == "<<":
                pairs.append((key, _quoted(value, kind)))
            else:
                name = _quoted(key, str) if get_origin(_element(kind)) is dict else key
                pairs.append((name, _quoted(value, _member(kind, str(key.value)))))
        return yaml.MappingNode(node.tag, pairs)
    is_plain = isinstance(node, yaml.ScalarNode) and not node.style
    if is_plain and _element(kind) is str and node.value not in _NULLS:
        return yaml.ScalarNode("tag:yaml.org,2002:str", node.value, style="'")
    return node


def _member(kind: Any, name: str) -> Any:
    """The type of what a section or a mapping holds under ``name``; Any if it is not ours."""
    kind = _element(kind)
    if kind is Parameters and name == "experiments":
        return dict[str, Parameters]
    if get_origin(kind) is dict:
        return get_args(kind)[1]
    field = getattr(kind, "model_fields", {}).get(name)
    return field.annotation if field else Any


def _element(kind: Any) -> Any:
    """``str`` for ``list[str]``, ``str | None`` and the like."""
    while get_origin(kind) in (Annotated, Union, UnionType, list):
        kind = get_args(kind)[0]
    return kind
