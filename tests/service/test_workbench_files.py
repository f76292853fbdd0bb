import re
from urllib.parse import urldefrag, urljoin

from gridclear_service.api.manual import manual_page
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


def test_the_tutorial_opens_with_all_that_it_links_to(service):
    path = "/workbench/manual/docs/tutorial.md"
    page = service.http.get(path)
    assert page.headers["content-type"].startswith("text/html")
    assert page.headers["content-security-policy"] == service.http.get("/").headers["content-security-policy"]
    links = {urldefrag(urljoin(path, link)).url for link in re.findall(r'(?:src|href)="([^":]+)"', page.text)}
    assert {"/", "/workbench/manual/README.md"} < links
    assert [link for link in links if service.http.get(link).status_code != 200] == []
    assert service.http.get("/workbench/manual/docs/images/workbench.png").content.startswith(b"\x89PNG")
    for name in ("pyproject.toml", "docs/..%2Fpyproject.toml", "docs", "docs/missing.md"):
        assert service.http.get(f"/workbench/manual/{name}").status_code == 404


def test_a_page_of_the_manual_has_anchors_and_tables_and_no_raw_html(tmp_path):
    text = "# A <b>\n\n## On/off `max_mw`, {x}\n\n## Time\n\n## Time\n\n<script>1</script>\n\n| a |\n|---|\n| 1 |\n"
    (tmp_path / "page.md").write_text(text)
    page = manual_page("docs/page.md", tmp_path / "page.md")
    assert re.findall(r'<h2 id="(.*?)"', page) == ["onoff-max_mw-x", "time", "time-1"]
    assert "<td>1</td>" in page
    assert not re.search("<script|<b>", page)


def test_the_page_s_explanations_link_to_terms_of_the_glossary(service):
    terms = (FOLDER / "terms.js").read_text()
    linked = set(re.findall(r'glossary: "(.*?)"', terms))
    glossary = service.http.get("/workbench/manual/docs/glossary.md").text
    assert "pivotal" in linked
    assert linked - set(re.findall(r'<h3 id="(.*?)"', glossary)) == set()


def test_no_module_parses_html():
    modules = list(FOLDER.rglob("*.js"))
    assert modules
    parsing = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser")
    assert [module.name for module in modules if parsing.search(module.read_text())] == []
