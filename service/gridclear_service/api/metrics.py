"""Prometheus metrics: this API's requests, and from Redis, the jobs of the whole service."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from fastapi import FastAPI, Response
from prometheus_client import Histogram, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from gridclear_service.api.openapi import Schemas
from gridclear_service.api.queue import JobQueue
from gridclear_workers.problems import Unavailable
from gridclear_workers.store import Figures

REQUEST_SECONDS = Histogram(
    "gridclear_request_duration_seconds",
    "The time to answer a request.",
    ["method", "route", "status"],
    buckets=[0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30],
)


class JobMetrics(Collector):
    def __init__(self, figures: Figures | None) -> None:
        self._figures = figures

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("gridclear_redis_up", "Whether Redis answered.", int(self._figures is not None))
        if self._figures is None:
            return
        counters, unfinished_runs, workers = self._figures
        yield GaugeMetricFamily("gridclear_queue_depth", "Computations that are queued or running.", unfinished_runs)
        yield GaugeMetricFamily("gridclear_workers", "Workers that are alive.", workers)
        yield GaugeMetricFamily("gridclear_cache_bytes", "The cache's size.", counters.get("cache_bytes", 0))
        yield CounterMetricFamily("gridclear_jobs_submitted", "Jobs accepted.", counters.get("submitted", 0))
        yield CounterMetricFamily("gridclear_cache_hits", "Jobs answered by the cache.", counters.get("cache_hits", 0))
        yield _job_seconds(counters)


def _job_seconds(counters: Mapping[str, float]) -> Metric:
    series: dict[tuple[str, str], dict[str, float]] = {}
    for name, value in counters.items():
        if name.startswith("seconds:"):
            _, model, status, bound = name.split(":")
            series.setdefault((model, status), {})[bound] = value
    family = HistogramMetricFamily(
        "gridclear_job_duration_seconds", "From a computation's last start to its end.", labels=["model", "status"]
    )
    for labels, counts in sorted(series.items()):
        total = counts.pop("sum")
        family.add_metric(
            labels, [("+Inf" if bound == "inf" else bound, counts[bound]) for bound in sorted(counts, key=float)], total
        )
    return family


def add_metrics_route(app: FastAPI, schemas: Schemas, queue: JobQueue) -> None:
    @app.get(
        "/metrics",
        operation_id="get_metrics",
        tags=["Probes"],
        summary="Read the metrics of latency, the queue, job times and the cache",
        response_class=Response,
        responses=schemas.text_responses("text/plain", "Prometheus's text format."),
    )
    async def get_metrics() -> Response:
        figures = None
        with suppress(Unavailable):
            figures = await queue.figures()
        text = generate_latest() + generate_latest(JobMetrics(figures))
        return Response(text, media_type="text/plain; version=0.0.4")
