import json
import re

import jsonschema
import pytest

from docs import make_schema
from incdist_cli.spec import yaml12
from incdist_cli.spec.loading import dump_spec, load_spec

SCHEMA = json.loads(make_schema.TARGET.read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)


def test_the_shipped_schema_is_that_of_the_models():
    VALIDATOR.check_schema(SCHEMA)
    assert make_schema.build() == SCHEMA, "Run `make schema`."


def test_the_reference_describes_every_key_and_no_other():
    documented = make_schema.documented()
    priors = (make_schema.ROOT / "docs" / "spec.md").read_text().split("### `priors`")[1].split("###")[0]
    assert set(documented[""]) == set(SCHEMA["properties"])
    keys = {
        section: {name for definition in definitions for name in definition["properties"]}
        for section, definitions in make_schema.sections_of(SCHEMA)
    }
    assert keys.pop("priors") <= set(re.findall(r"`(\w+)`", priors))
    keys["compare"] = keys["study"] = (keys["compare"] - keys["missing_rich"]) | keys["study"]
    readers = set(SCHEMA["$defs"]["HouseholdsSpec"]["properties"]) & keys["data"] - {"columns"}
    for section, names in keys.items():
        assert set(documented.get(section, ())) == names - (readers if section != "data" else set()), section


@pytest.mark.parametrize("path", sorted((make_schema.ROOT / "configs").rglob("*.yaml")), ids=lambda path: path.stem)
def test_every_example_meets_the_schema_as_written_and_as_resolved(path):
    for text in (path.read_text(), dump_spec(load_spec(path)[0])):
        VALIDATOR.validate(yaml12.parse(text)[0])


@pytest.mark.parametrize(
    "spec",
    [
        {"modle": {}},
        {"data": {"kind": "micro", "path": "f.csv"}},
        {"sampler": {"chains": 0}},
        {"priors": {"a": {"dist": "beta", "alpha": -8, "beta": 1}}},
    ],
)
def test_the_schema_refuses_a_wrong_spec(spec):
    assert not VALIDATOR.is_valid(spec)
