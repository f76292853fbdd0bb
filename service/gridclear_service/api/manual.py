"""The manual's Markdown as web pages, so that the workbench can link to it without the internet."""

import re
from collections import Counter
from html import escape
from pathlib import Path

from markdown_it import MarkdownIt

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="{workbench}icon.svg">
<link rel="stylesheet" href="{workbench}page.css">
<link rel="stylesheet" href="{workbench}manual.css">
</head>
<body>
<header class="masthead">
<a class="brand" href="{workbench}../"><img src="{workbench}icon.svg" alt="" width="26" height="26">gridclear</a>
<nav aria-label="Main">
<a href="{workbench}manual/README.md">Manual</a>
<a href="{workbench}manual/docs/glossary.md">Glossary</a>
<a href="{workbench}../">Workbench</a>
</nav>
</header>
<main class="manual">
{body}</main>
</body>
</html>
"""


def manual_files() -> dict[str, Path]:
    """Each is named as in the repository, so that the links between them hold."""
    package = Path(__file__).parents[1]
    root = package / "manual" if (package / "manual").is_dir() else package.parents[1]  # a wheel, or a checkout
    patterns = ("README.md", "docs/*.md", "docs/images/*.png")
    return {path.relative_to(root).as_posix(): path for pattern in patterns for path in root.glob(pattern)}


def manual_page(name: str, path: Path) -> str:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse(path.read_text(encoding="utf-8"))
    headings = [
        (token, "".join(part.content for part in tokens[place + 1].children or []))
        for place, token in enumerate(tokens)
        if token.type == "heading_open"
    ]
    seen: Counter[str] = Counter()
    for token, text in headings:
        anchor = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")  # as GitHub makes them
        token.attrSet("id", f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor)
        seen[anchor] += 1
    return _PAGE.format(
        title=escape(headings[0][1] if headings else name),
        workbench="../" * (name.count("/") + 1),
        body=markdown.renderer.render(tokens, markdown.options, {}),
    )
