"""No request that Schemathesis makes up gets a 500, or an answer outside the schema."""

import subprocess
import sys
from pathlib import Path

import jsonschema_rs

from gridclear.examples import list_examples, load_example
from tests.running import Service, environment

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance"
)


def test_schemathesis_finds_nothing(tmp_path):
    with Service("--workers", 1, "--data-dir", tmp_path / "data", "--job-seconds", 2) as service:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
        options = f"--checks {CHECKS} --phases fuzzing --max-examples 15 --seed 1 --suppress-health-check all"
        patience = "--request-timeout", "120", "--generation-database", "none", "--no-color"
        variables = environment(NO_PROXY="*", no_proxy="*")
        done = subprocess.run(
            [*command, *options.split(), *patience], cwd=tmp_path, env=variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-10_000:] + done.stderr
        assert [line for line in service.log_lines() if "traceback" in line and "celery" not in line["logger"]] == []


def test_the_examples_and_their_results_keep_to_the_schema(service):
    """Requests that are made up seldom get as far as a result."""
    document = service.http.get("/openapi.json").json()

    def faults(part, value):
        schema = part["content"]["application/json"]["schema"] | {"components": document["components"]}
        return [error.instance_path for error in jsonschema_rs.Draft202012Validator(schema).iter_errors(value)]

    examples = [each for each in list_examples() if each["route"] != "/sweep"]  # every sweep's result has one shape
    for example in [*examples, load_example("gross-last-block")]:
        operation = document["paths"][example["route"]]["post"]
        reply = service.http.post(example["route"], json=example["request"], headers={"Prefer": "wait=150"})
        assert reply.json().get("status", "succeeded") == "succeeded", example["name"]
        assert faults(operation["requestBody"], example["request"]) == [], example["name"]
        assert faults(operation["responses"][str(reply.status_code)], reply.json()) == [], example["name"]
