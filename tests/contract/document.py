"""The OpenAPI document as the code makes it. `scripts/openapi` runs this to write it."""

import json
import sys

from gridclear_service.api.app import create_app
from gridclear_service.settings import Settings
from tests.running import ROOT

COMMITTED = ROOT / "openapi.json"
BASELINE = ROOT / "tests" / "contract" / "baseline.json"


def current():
    return create_app(queue=None, settings=Settings.model_construct()).openapi()


if __name__ == "__main__":
    text = json.dumps(current(), indent=1) + "\n"
    for path in [COMMITTED, BASELINE] if "--baseline" in sys.argv else [COMMITTED]:
        path.write_text(text)
        print(f"Wrote {path.relative_to(ROOT)}")
