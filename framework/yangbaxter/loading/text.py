"""A description as the text of a model file."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import yaml

from yangbaxter.loading.description import as_typed


class _Dumper(yaml.SafeDumper):
    """Scalars are read as text, so none needs quotes to keep it from being a number."""

    yaml_implicit_resolvers: Any = {}


def _mapping(dumper: _Dumper, mapping: dict[str, Any]) -> yaml.Node:
    is_short = len(str(mapping)) < 70 and all(isinstance(x, str) for x in mapping.values())
    return dumper.represent_mapping("tag:yaml.org,2002:map", mapping.items(), flow_style=is_short)


_Dumper.add_representer(dict, _mapping)
_Dumper.add_multi_representer(
    type, lambda dumper, cls: dumper.represent_str(str(getattr(cls, "name", cls.__name__)))
)


def model_yaml(description: Mapping[str, Any]) -> str:
    """YAML from which `load` builds the same model. A class is written as its name."""
    return yaml.dump(
        as_typed(description),
        Dumper=_Dumper,
        default_flow_style=None,
        allow_unicode=True,
        width=sys.maxsize,
    )
