import json
from dataclasses import replace

import pytest
from kombu.exceptions import OperationalError

from gridclear.errors import InvalidInput
from gridclear.parsing import parse
from gridclear.results.origin import digest_of
from gridclear.studies.clearing import STUDY
from gridclear.studies.registry import STUDIES, study_for
from gridclear_workers.broker import broker_url, create_celery

PLAIN = (
    '{"market":{"offers":[{"id":"1","curve":{"type":"linear","intercept":0,"slope":1}}],"loads":[{"id":"L","mw":5}]}}'
)


def digest(text):
    return digest_of(STUDY.model, parse(STUDY.request, text.encode()))


@pytest.mark.parametrize(
    "spelling",
    [
        json.dumps(json.loads(PLAIN), indent=2, sort_keys=True),
        PLAIN.replace('"mw":5', '"mw":5.0'),
        PLAIN.replace('"intercept":0', '"intercept":-0.0'),
        PLAIN.replace('"id":"1"', '"id":1,"min_mw":0,"max_mw":null'),
        PLAIN.replace('{"market":{', '{"model":"clear","market":{"bids":[],"rules":{"power_flow":"dc"},'),
    ],
)
def test_spelling_does_not_change_the_digest(spelling):
    assert digest(spelling) == digest(PLAIN)


def test_a_value_or_the_version_changes_the_digest(monkeypatch):
    digests = {digest(PLAIN), digest(PLAIN.replace('"mw":5', '"mw":5.000000000000001'))}
    monkeypatch.setattr("gridclear.results.origin.__version__", "0.0.0")
    assert len(digests | {digest(PLAIN)}) == 3


def test_models_are_unique():
    assert len({study.model for study in STUDIES}) == len(STUDIES)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"{}", "is missing"),
        (b'{"model": 1}', "must be a string"),
        (b'{"model": "secnd"}', "Did you mean 'second'"),
        (b'{"model": "clear"}', "posted to /clear/jobs"),
    ],
)
def test_a_shared_route_explains_a_wrong_model(body, words):
    shared = [replace(STUDY, model="first"), replace(STUDY, model="second")]
    assert study_for(b'{"model": "second"}', shared) is shared[1]
    with pytest.raises(InvalidInput, match=words) as refusal:
        study_for(body, shared)
    assert refusal.value.faults[0].pointer == "/model"
    assert "'first', 'second'" in refusal.value.detail


@pytest.mark.parametrize(
    ("url", "for_celery"),
    [
        ("redis://:secret@localhost:6380/2", "redis://localhost:6380/2"),
        ("redis://localhost?db=3", "redis://localhost/3"),
        ("unix:///run/redis.sock?db=1", "redis+socket:///run/redis.sock?virtual_host=1"),
    ],
)
def test_celery_gets_the_same_database(url, for_celery):
    assert broker_url(url) == for_celery


def test_a_worker_keeps_trying_redis_every_few_seconds(monkeypatch, tmp_path):
    monkeypatch.setattr("kombu.utils.functional.sleep", lambda _: None)
    connection, pauses = create_celery(f"unix://{tmp_path}/gone.sock").connection_for_read(), []
    with pytest.raises(OperationalError):
        connection.ensure_connection(lambda _, pause: pauses.append(pause), 20)
    assert len(pauses) == 20 and max(pauses) <= 3
