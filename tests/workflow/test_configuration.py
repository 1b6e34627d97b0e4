import re

import pytest
import yaml

from study.build.configuration import check
from study.build.fingerprint import SourceTree
from study.errors import StudyError

SCHEMA = "workflow/schemas/config.schema.yaml"


@pytest.fixture
def config(root):
    return yaml.safe_load((root / "config/config.yaml").read_text())


def check_with(config, root, key, value):
    *parents, last = key.split(".")
    section = config
    for parent in parents:
        section = section[parent]
    section[last] = value
    check(config, root / SCHEMA, SourceTree(root / "src"))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("sed", 1, "sed: unknown key; did you mean 'seed'?"),
        ("fitting.resample", 50, "fitting.resample: unknown key"),
        ("designs.rates.generator", {"tails": 5}, "designs.rates.generator.tails: unknown key"),
        ("designs.mian", {"replications": 5}, "designs.mian: 'family' is a required property"),
        ("designs.rates.vary", {"visit": [5]}, "vary.visit: unknown key; did you mean 'visits'?"),
        ("designs.rates.vary", {"n": [5]}, "vary.n: unknown key; list it in the design's own `n`"),
        ("designs.rates.vary", {"visits": [1]}, "designs.rates.vary.visits.0: 1 is less"),
        ("designs.rates.vary", {"visits": 5}, "designs.rates.vary.visits: 5 is not of type"),
        ("designs.heavy-tails.vary", {"tail_df": [3]}, "under both `generator` and `vary`"),
        ("designs.heavy-tails.vary", {"beta": [[1.0]]}, "'beta2' is not among the coefficients"),
        ("name", "../elsewhere", "name: '../elsewhere' does not match"),
        ("level", 95, "level: 95 is greater"),
        ("level", float("nan"), "level: nan is not of type"),
        ("verify.absolute", "1e-3", "as in 1.0e-3"),
        ("designs.main.replications", "50", "A nested --config makes text of it"),
        ("shard_size", 0, "shard_size: 0 is less"),
        ("designs.main.replications", 200.0, "designs.main.replications: 200.0 is not of type"),
        ("designs.main.n", 100, "designs.main.n: 100 is not of type 'array'"),
        ("designs.main.n", [100, 200, 100], "designs.main.n: [100, 200, 100] has non-unique"),
        ("designs.rates.rho", [1.0], "designs.rates.rho.0: 1.0 is greater"),
        ("designs.rates.family", ["normal"], "designs.rates.family.0: 'normal' is not one of"),
        ("generator.tail_df", 2, "generator.tail_df: 2 is less"),
        ("generator.alpha", [0, 1, 1], "generator.alpha cannot start with zero"),
        ("designs.rates.methods", ["profil-bel"], "designs.rates.methods: 'profil-bel' has no"),
        ("designs.rates.methods", ["stable-bel.salt"], "'salt' is not among stable-bel's"),
        ("designs.rates.bands", ["gee-wald"], "designs.rates.bands: 'gee-wald' is not among"),
        ("designs.rates.tests", ["beta4"], "designs.rates.tests: 'beta4' is not among"),
        ("designs.main.corr", ["independence"], "designs.main.corr: bands need the band_corr"),
        ("epil.methods", ["gee-wald"], "epil.bands: 'profile-bel' is not among"),
    ],
)
def test_a_mistake_is_rejected_by_name(config, root, key, value, message):
    with pytest.raises(StudyError, match=re.escape(message)):
        check_with(config, root, key, value)


def test_null_drops_a_design(config, root):
    check_with(config, root, "calibration.extra", None)
    assert "extra" not in config["calibration"]


def test_every_key_is_documented(root):
    def keys(schema):
        for name, value in schema.items():
            if isinstance(value, dict):
                yield from value if name == "properties" else ()
                yield from keys(value)

    manual = (root / "docs/configuration.md").read_text()
    schema = yaml.safe_load((root / SCHEMA).read_text())
    assert [key for key in keys(schema) if f"`{key}`" not in manual] == []


def test_the_schema_knows_the_generators_curves(root):
    from study.simulation.generate import CURVES

    schema = yaml.safe_load((root / SCHEMA).read_text())
    assert set(schema["$defs"]["generator"]["properties"]["curve"]["enum"]) == set(CURVES)
