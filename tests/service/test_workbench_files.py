import re

from gridclear_service.api.workbench import FOLDER


def test_the_page_and_all_that_it_names_come_from_the_service(service):
    page = service.http.get("/")
    assert "default-src 'none'; script-src 'self';" in page.headers["content-security-policy"]
    links = set(re.findall(r'(?:src|href)="([^"#]+)"', page.text))
    assert "workbench/plotly.min.js" in links
    for link in links:
        assert re.fullmatch(r"\w[\w./]*", link), "addresses are relative, for a proxy's prefix"
        assert service.http.get(f"/{link}").status_code == 200


def test_only_the_workbench_s_own_files_are_served(service):
    assert service.http.get("/workbench/main.js").headers["content-type"].startswith("text/javascript")
    for name in ("missing.js", "..%2Fcli.py", "editor"):
        assert service.http.get(f"/workbench/{name}").json()["status"] == 404


def test_no_module_parses_html():
    modules = list(FOLDER.rglob("*.js"))
    assert modules
    parsing = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser")
    assert [module.name for module in modules if parsing.search(module.read_text())] == []
