"""The report in Chromium: nothing is fetched, and nothing overlaps or leaves the page."""

import pytest

import gridclear
from tests.gridclear.results.answers import every_study

REQUESTS = every_study(lambda text: f"Northern Consolidated Generation Holdings (Offshore) 東京電力 {text}", 10_000)
# CSS pixels between the margins of A4 and of Letter, and a telephone's screen.
SHEETS = (("print", 672), ("print", 695), ("screen", 390))
FAULTS = """() => {
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), boxes = [], faults = [];
  const scrolls = !matchMedia("print").matches;
  while (walker.nextNode()) {
    const node = walker.currentNode, range = document.createRange();
    range.selectNodeContents(node);
    for (const box of node.data.trim() ? range.getClientRects() : []) {
      const isOut = box.left < -1 || box.right > document.documentElement.clientWidth + 1;
      if (isOut && !(scrolls && node.parentElement.closest(".table"))) faults.push(`outside: ${node.data}`);
      for (const [other, seen] of boxes) {
        const across = Math.min(box.right, seen.right) - Math.max(box.left, seen.left);
        const down = Math.min(box.bottom, seen.bottom) - Math.max(box.top, seen.top);
        if (other !== node && across > 1 && down > 4) faults.push(`${node.data} over ${other.data}`);
      }
      boxes.push([node, box]);
    }
  }
  return faults;
}"""


@pytest.mark.parametrize("name", REQUESTS)
def test_a_report_needs_no_network_and_fits_paper_and_a_telephone(browser, tmp_path, name):
    gridclear.run(REQUESTS[name]).report(path := tmp_path / "report.html")
    with browser.new_page() as page:
        fetched = []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(path.as_uri())
        for media, width in SHEETS:
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate(FAULTS) == [], (media, width)
        assert fetched == [path.as_uri()]
