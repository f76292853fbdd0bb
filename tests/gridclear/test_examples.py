import json

import pytest

from gridclear.examples import list_examples, load_example
from gridclear.parsing import parse
from gridclear.studies.clearing import STUDY

WITH_MARKET = [example for example in list_examples() if "market" in example["request"]]


@pytest.mark.parametrize("example", WITH_MARKET, ids=lambda example: example["name"])
def test_each_market_clears(example):
    request = parse(STUDY.request, json.dumps({"market": example["request"]["market"]}).encode())
    assert STUDY.run(request)["totals"]["cost"] > 0
    assert load_example(example["name"]) == example


@pytest.mark.parametrize("name", ["", "nothing", "../examples/pool", "pool.json", "\0"])
def test_an_unknown_name_is_none(name):
    assert load_example(name) is None


def test_each_example_has_a_title_of_its_own():
    titles = [example["title"] for example in list_examples()]
    assert len(set(titles)) == len(titles)


def test_a_caller_cannot_change_an_example():
    load_example("pool")["request"].clear()
    assert "market" in load_example("pool")["request"]
