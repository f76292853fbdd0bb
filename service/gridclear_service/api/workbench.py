"""The workbench's page and files, and the manual. They hold no data: the page calls the API like any other client."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse, HTMLResponse

from gridclear.errors import NotFound
from gridclear_service.api.manual import manual_files, manual_page

FOLDER = Path(__file__).parents[1] / "workbench"
# Not left to the system's table of types: browsers refuse a module that is sent as text/plain.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# plotly.js writes style elements, and draws heat maps and downloads as images in memory.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",  # so that an upgrade never mixes old modules with new
}


def add_workbench_routes(app: FastAPI) -> None:
    files = {path.relative_to(FOLDER).as_posix(): path for path in FOLDER.rglob("*") if path.suffix in MEDIA_TYPES}
    if (plotly := find_spec("plotly")) and plotly.origin:  # found without the cost of importing it
        files["plotly.min.js"] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return FileResponse(FOLDER / "index.html", headers=HEADERS, media_type="text/html")

    manual = manual_files()

    # Not async: rendering a page would hold up the event loop.
    @app.get("/workbench/manual/{name:path}", include_in_schema=False)
    def manual_file(name: str) -> Response:
        if name not in manual:
            raise NotFound(f"The manual has no page {name!r}.")
        if name.endswith(".png"):
            return FileResponse(manual[name], headers=HEADERS, media_type="image/png")
        return HTMLResponse(manual_page(name, manual[name]), headers=HEADERS)

    @app.get("/workbench/{name:path}", include_in_schema=False)
    async def file(name: str) -> Response:
        if name not in files:
            raise NotFound(f"The workbench has no file {name!r}.")
        lasting = {"Cache-Control": "max-age=3600"} if name == "plotly.min.js" else {}
        return FileResponse(files[name], headers=HEADERS | lasting, media_type=MEDIA_TYPES[files[name].suffix])
