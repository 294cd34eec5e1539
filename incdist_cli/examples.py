"""The example specs and samples that ship with the package."""

import re
from pathlib import Path

from incdist_cli.errors import InputError
from incdist_cli.files import whole_file

FIRST_EXAMPLE = "tax-table.yaml"
_SCHEMA = "incdist.schema.json"


def _example_files() -> dict[str, bytes]:
    """The specs at the top, and beside them the samples that they name."""
    package = Path(__file__).parent
    root = package / "bundled" if (package / "bundled").is_dir() else package.parent  # a wheel, or a checkout
    files = {_SCHEMA: (root / "configs" / _SCHEMA).read_bytes()}
    for spec in sorted((root / "configs").glob("*.yaml")):
        text = spec.read_text("utf-8").replace("../data_samples/", "data_samples/")
        files[spec.name] = f"{text}\n# yaml-language-server: $schema={_SCHEMA}\n".encode()
        for name in ["data_samples/README.md", *re.findall(r"data_samples/[\w.-]+\w", text)]:
            files[name] = (root / name).read_bytes()
    return files


def write_examples(folder: Path) -> list[Path]:
    """Write all, or nothing if that would change a file that is already there."""
    files = {folder / name: content for name, content in sorted(_example_files().items())}
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file. Name a folder for the examples.")
    for path, content in files.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != content):
            raise InputError(f"{path}: this exists and differs from the example. Name another folder.")
    for path, content in files.items():
        with whole_file(path) as partial:
            partial.write_bytes(content)
    return list(files)
