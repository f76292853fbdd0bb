"""What an earlier version left in Redis opens, and its unfinished jobs end. The samples in stored/ never change."""

import json
import re
from pathlib import Path

import orjson
import pytest

from gridclear.results.encoding import to_json
from gridclear_service.api.access import owner_of
from gridclear_workers.chunks import ChunkRunner
from gridclear_workers.problems import NotFound, Unavailable
from gridclear_workers.runner import attempt
from gridclear_workers.store import Caller, JobStore, is_chunk
from tests.running import ROOT

FORMAT = int(re.search(r"local FORMAT = (\d+)", (ROOT / "workers" / "records" / "layout.lua").read_text())[1])


def restore(client, keys):
    write = {
        "string": client.set,
        "hash": lambda key, fields: client.hset(key, mapping=fields),
        "set": lambda key, members: client.sadd(key, *members),
        "zset": client.zadd,
    }
    for key, content in keys.items():
        ((kind, value),) = content.items()
        write[kind](key, value)
    client.zunionstore("gridclear:due", {"gridclear:due": 0})  # every lease has lapsed, whatever this clock says


def work_off(store):
    messages = store.sweep("queue")
    while messages:
        run = messages.pop(0)
        if is_chunk(run):
            ChunkRunner(store, messages.append).attempt(run, "new/1")
        else:
            attempt(store, run, "new/1")


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_sample_opens(outside_redis, version):
    sample = json.loads(Path(__file__).with_name("stored").joinpath(f"format-{version}.json").read_text())
    restore(outside_redis.client, sample["keys"])
    store, ids = JobStore(outside_redis.url, retention_seconds=600, cache_mb=1), sample["jobs"]

    def job(name, *owner):
        return orjson.loads(to_json(store.get(ids[name], *owner)))

    for status in ("succeeded", "failed", "cancelled", "running", "queued"):
        assert job(status)["status"] == status
    assert job("failed")["error"]["type"].endswith(":infeasible")
    assert job("cached")["cached"]
    assert [each["id"] for each in store.page(None, 99)["jobs"]] == [ids[name] for name in ids if name != "keyed"][::-1]
    assert job("keyed", owner_of("sample-key"))["result"]["totals"]["cost"] == 200
    with pytest.raises(NotFound):
        job("keyed")
    retry = store.submit(
        "clear", "a later digest", sample["idempotent_body"].encode(), 0, Caller(idempotency_key="once")
    )
    assert retry.job["id"] == ids["succeeded"]

    work_off(store)
    costs = [job(name)["result"]["totals"]["cost"] for name in ("succeeded", "cached", "running", "queued")]
    assert costs == [100, 100, 400, 500]
    assert job("sweep")["status"] == "succeeded"
    assert [json.loads(row)["cost"] for row in store.rows(ids["sweep"], 0, 99).rows] == [10, 20, 30, 40, 50]


def test_records_of_a_later_format_are_left_alone(outside_redis):
    outside_redis.client.hset("gridclear:counters", "format", FORMAT + 1)
    with pytest.raises(Unavailable, match="needs a later gridclear"):
        JobStore(outside_redis.url, retention_seconds=600, cache_mb=1).sweep("queue")
