"""The public names of a release, each with its parameters: `python -m tests.released_names FOLDER` lists them."""

import ast
import sys
from pathlib import Path


def _parameters(function):
    names = [argument.arg for argument in function.args.args if argument.arg not in ("self", "cls")]
    decorators = {ast.unparse(decorator) for decorator in function.decorator_list}
    is_callable = not decorators & {"kernel", "inlined", "property", "functools.cached_property"}
    return f"({','.join(names)})" * is_callable


def _in_class(node):
    """Its methods, and its fields in order."""
    fields = [item.target.id for item in node.body if isinstance(item, ast.AnnAssign)]
    yield node.name + f"({','.join(fields)})" * ("NamedTuple" in map(ast.unparse, node.bases))
    for item in (item for item in node.body if isinstance(item, ast.FunctionDef)):
        if item.name == "__init__":
            yield node.name + _parameters(item)
        elif not item.name.startswith("_"):
            yield f"{node.name}.{item.name}{_parameters(item)}"


def names_in(file):
    for node in ast.parse(file.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef):
            yield node.name + _parameters(node)
        elif isinstance(node, ast.ClassDef):
            yield from _in_class(node)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            yield from (name.id for target in targets for name in ast.walk(target) if isinstance(name, ast.Name))
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if alias.asname == alias.name)


if __name__ == "__main__":
    root = Path(sys.argv[1])
    for file in sorted(set((root / "incdist_cli").rglob("*.py")) - {root / "incdist_cli" / "__main__.py"}):
        module = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        print(module, *(name for name in names_in(file) if not name.startswith("_")))
