"""YAML with the scalars of version 1.2, and no repeated keys.

PyYAML follows version 1.1, which reads `NO` (Norway) as false, `1e5` as text and `010` as 8.
"""

import re
from typing import Any

import yaml

_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+(_[0-9]{3})*",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}

# Far above any real spec. They stop a file of nested aliases from filling the memory.
MOST_DEPTH, MOST_NODES = 40, 100_000


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: Any = {}  # noqa: RUF012


class _Dumper(yaml.SafeDumper):
    """Quotes any text that either version would read as something else."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


for _tag, _pattern in _SCALARS.items():
    for _class in (_Loader, _Dumper):
        _class.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def _refuse(problem: str, node: yaml.Node) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _find_lines(root: yaml.Node) -> dict[str, int]:
    lines: dict[str, int] = {}
    waiting: list[tuple[tuple[str, ...], yaml.Node]] = [((), root)]
    for path, node in waiting:
        if len(path) > MOST_DEPTH or len(waiting) > MOST_NODES:
            raise _refuse(f"more than {MOST_DEPTH} levels or {MOST_NODES:,} values, aliases included", node)
        if isinstance(node, yaml.SequenceNode):
            waiting += [((*path, str(index)), item) for index, item in enumerate(node.value)]
        elif isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                name = ".".join(inner := (*path, str(key.value)))
                if name in lines:
                    raise _refuse(f"{name}: this key is also on line {lines[name]}. Keep one of them", key)
                lines[name] = key.start_mark.line + 1
                waiting.append((inner, value))
    return lines


def parse(text: str) -> tuple[Any, dict[str, int]]:
    """The document, and the line of each dotted key. Raises `yaml.YAMLError`."""
    loader = _Loader(text)
    try:
        root = loader.get_single_node()
        if root is None:
            return None, {}
        lines = _find_lines(root)
        return loader.construct_document(root), lines
    except RecursionError:
        raise yaml.YAMLError(f"more than {MOST_DEPTH} levels") from None
    except ValueError as error:
        raise yaml.YAMLError(str(error)) from None


def dump(document: Any) -> str:
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)
