"""The JSON Schema takes every shipped experiment, and marks wrong keys."""

import json
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator


@pytest.fixture
def validator(cli, manual):
    schema = json.loads(cli("schema", "--plugin", "worst.py").out)
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_the_shipped_experiments_are_valid(validator, cli):
    root = Path(__file__).parents[2]
    texts = [file.read_text("utf-8") for file in (root / "experiments").glob("*/*.yaml")]
    experiments = [each for each in map(yaml.safe_load, texts) if "title" in each]
    assert len(experiments) > 40
    for experiment in experiments:
        # An editor sees every key as text.
        as_seen = json.loads(json.dumps(experiment, default=str))
        assert [error.message for error in validator.iter_errors(as_seen)] == []


def test_wrong_keys_are_marked(validator):
    for right, wrong in [
        ("replications: 1e4", "replicatons: 100"),
        ("seed: 100", "seed: many"),
        ("analysis: {kind: rejection_rates}", "analysis: {kind: rejection_rate}"),
        ("analysis: {kind: comparisons, lags: k}", "analysis: {kind: comparisons, lag: 1}"),
        ("also: [{kind: WorstScores, rank: 2}]", "also: [{kind: WorstScores, level: 2}]"),
        ("figures: {a: {mark: bar}}", "figures: {a: {mark: pie}}"),
    ]:
        assert validator.is_valid(yaml.safe_load(right)), right
        assert not validator.is_valid(yaml.safe_load(wrong)), wrong
