"""Routes read and write raw bytes, for speed and for our own errors, so their schemas are declared apart."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from fastapi import FastAPI
from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from gridclear.examples import list_examples
from gridclear.studies.study import Study
from gridclear_service.api.access import OPEN_PATHS
from gridclear_service.api.replies import JSON, PROBLEM_JSON
from gridclear_workers.jobs import Job
from gridclear_workers.problems import Problem

Schema = dict[str, Any]

PROBLEMS = {
    401: "The service has API keys, and none of them was sent.",
    404: "Nothing has that name.",
    413: "The body is over the size limit.",
    422: "The input is not valid or is over a limit, or the market cannot clear.",
    429: "There are too many requests or unfinished jobs. Retry after `Retry-After` seconds.",
    503: "The job queue is not available.",
}
KEY_SCHEME = {"type": "http", "scheme": "bearer", "description": "Needed if the service has GRIDCLEAR_API_KEYS."}
# Marks a place in the document where a type's schema goes, by the type's number in `Schemas`.
PLACEHOLDER = "x-gridclear-type"


class Schemas:
    """Collects the types that routes name. Their schemas are made together, when the document is first wanted."""

    def __init__(self) -> None:
        self._types: list[tuple[Any, JsonSchemaMode]] = []

    def responses(self, status: int, result: Any, description: str, *problems: int) -> dict[int | str, Any]:
        responses: dict[int | str, Any] = {status: self._response(description, JSON, result)}
        for problem in problems:
            responses[problem] = self._response(PROBLEMS[problem], PROBLEM_JSON, Problem)
        responses["default"] = self._response("Any other error.", PROBLEM_JSON, Problem)
        return responses

    def text_responses(self, media_type: str, description: str, *problems: int) -> dict[int | str, Any]:
        return self.responses(200, str, description, *problems) | {200: self._response(description, media_type, str)}

    def request_body(self, studies: Sequence[Study[Any]]) -> Schema:
        choices = [self._later(study.request, "validation") for study in studies]
        schema = choices[0] if len(choices) == 1 else {"oneOf": choices}
        models = [study.model for study in studies]
        examples = {
            example["name"]: {"summary": example["description"], "value": example["request"]}
            for example in list_examples()
            if example["request"].get("model", "clear") in models
        }
        return {"requestBody": {"required": True, "content": {JSON: {"schema": schema, "examples": examples}}}}

    def of(self, request: Any) -> Schema:
        return self._later(request, "validation")

    def attach(self, app: FastAPI, studies: Sequence[Study[Any]]) -> None:
        results = {"anyOf": [*(self._later(study.result) for study in studies), {"type": "null"}]}
        self._later(Job)
        self._later(Problem)
        outline = app.openapi

        @cache
        def document() -> Schema:
            return self._complete(self._guarded(outline()), results)

        app.openapi = document  # type: ignore[method-assign]

    def _guarded(self, outline: Schema) -> Schema:
        """Adds what the middleware does to every route."""
        for path, operations in outline["paths"].items():
            for method, operation in operations.items():
                if path in OPEN_PATHS:
                    operation["security"] = []
                    continue
                for status in (401, 429, 413) if method == "post" else (401, 429):
                    operation["responses"][str(status)] = self._response(PROBLEMS[status], PROBLEM_JSON, Problem)
                operation["responses"] = dict(sorted(operation["responses"].items()))
        return outline | {"components": {"securitySchemes": {"apiKey": KEY_SCHEME}}, "security": [{"apiKey": []}, {}]}

    def _response(self, description: str, media_type: str, kind: Any) -> Schema:
        return {"description": description, "content": {media_type: {"schema": self._later(kind)}}}

    def _later(self, kind: Any, mode: JsonSchemaMode = "serialization") -> Schema:
        if (kind, mode) not in self._types:
            self._types.append((kind, mode))
        return {PLACEHOLDER: self._types.index((kind, mode))}

    def _complete(self, outline: Schema, results: Schema) -> Schema:
        inputs = [(number, mode, TypeAdapter(kind)) for number, (kind, mode) in enumerate(self._types)]
        by_key, shared = TypeAdapter.json_schemas(inputs, ref_template="#/components/schemas/{model}")
        schemas = {number: schema for (number, _), schema in by_key.items()}
        components = shared["$defs"]
        components["Job"]["properties"]["result"] = results

        def fill(node: Any) -> Any:
            if isinstance(node, list):
                return [fill(item) for item in node]
            if not isinstance(node, dict):
                return node
            if PLACEHOLDER in node:
                return schemas[node[PLACEHOLDER]]
            filled = {name: fill(item) for name, item in node.items()}
            if "oneOf" in node and all(PLACEHOLDER in choice for choice in node["oneOf"]):
                filled["discriminator"] = _discriminator(filled["oneOf"], components)
            return filled

        document: Schema = fill({**outline, "components": {**outline.get("components", {}), "schemas": components}})
        return document


def _discriminator(choices: list[Schema], components: Schema) -> Schema:
    references = [choice["$ref"] for choice in choices]
    mapping = {components[ref.rpartition("/")[2]]["properties"]["model"]["const"]: ref for ref in references}
    return {"propertyName": "model", "mapping": mapping}
