"""The manual's links hold, and the README quotes what the command prints."""

import re
import shlex

from gridclear_service.api.manual import manual_files, manual_page
from gridclear_service.cli.main import main
from tests.running import ROOT

PAGES = {path: manual_page(name, path) for name, path in manual_files().items() if name.endswith(".md")}


def links_of(path):
    body = PAGES[path].partition("<main")[2]
    for target, anchor in re.findall(r'(?:href|src)="([^":#]*)#?([^":]*)"', body):
        yield (path.parent / target).resolve() if target else path, anchor


def test_every_link_leads_to_its_page_and_heading():
    links = [(path.name, *link) for path in PAGES for link in links_of(path)]
    assert len(links) > 500
    assert [
        (name, target.name, anchor)
        for name, target, anchor in links
        if not target.exists() or (anchor and f' id="{anchor}"' not in PAGES[target])
    ] == []


def test_the_readme_lists_every_page():
    assert set(PAGES) - {target for target, _ in links_of(ROOT / "README.md")} == {ROOT / "README.md"}


def test_the_readme_opens_with_a_real_answer(capsys, monkeypatch, tmp_path):
    command, answer = re.search(
        r"```console\n\$ gridclear (.*?)\n(.*?)\n```", (ROOT / "README.md").read_text(), re.S
    ).groups()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    assert main(shlex.split(command)) == 0
    assert capsys.readouterr().out.startswith(answer)
