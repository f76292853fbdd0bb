"""A browser tab on the workbench, driven as a user would drive it."""

import json
import shlex

from playwright.sync_api import expect

from gridclear.examples import load_example

DESKTOP = {"width": 1440, "height": 900}
PHONE = {"width": 390, "height": 844}
# A table's rows of text, with the bands of a wide one joined again.
CELLS = """scroller => [...scroller.firstChild.rows].map((_, row) => [...scroller.children].flatMap(
    (band, place) => [...band.rows[row].cells].slice(place ? 1 : 0).map((cell) => cell.textContent)))"""


class Bench:
    def __init__(self, browser, url, **device):
        self.url, self._complaints = url, []
        self._context = browser.new_context(**{"viewport": DESKTOP} | device)
        self.page = self._context.new_page()
        self.page.on("pageerror", lambda error: self._complaints.append(error.stack))
        self.page.on("console", self._note_message)
        self.page.on("request", self._note_request)
        self.page.goto(url)

    def _note_message(self, message):
        """The security policy reports here. So does a refused call, which some tests make on purpose."""
        if message.type == "error" and "the server responded with a status of 4" not in message.text:
            self._complaints.append(message.text)

    def _note_request(self, request):
        if not request.url.startswith((self.url, "data:", "blob:")):
            self._complaints.append(f"a request left the service: {request.url}")

    def take_complaints(self):
        complaints, self._complaints = self._complaints, []
        return complaints

    def home(self):
        self.page.set_viewport_size(DESKTOP)
        self.page.goto(f"{self.url}/#")
        expect(self.page.locator("#start")).to_be_visible()

    def example(self, name):
        self.page.locator(f'a[href="#example={name}"]').click()
        expect(self.page.locator("#title")).to_have_text(load_example(name)["title"])
        return self.finished()

    def choose_file(self, name, content):
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.page.set_input_files("#file", {"name": name, "mimeType": "application/octet-stream", "buffer": content})

    def upload(self, name, content):
        self.home()
        self.choose_file(name, content)
        expect(self.page.locator("#bench")).to_be_visible()
        return self.finished()

    def reach(self, control):
        """Turns to the inputs or to the result, if the control is on the side that is folded away."""
        expect(control.first).to_be_attached()
        side = control.first.evaluate("node => node.closest('#inputs, #results')?.id")
        if side and not self.page.locator(f"#{side}").is_visible():
            self.page.click(f"#sides [value={side.removesuffix('s') if side == 'results' else side}]")
        return control

    def field(self, label):
        return self.reach(self.page.get_by_label(label, exact=True))

    def press(self, name, role="button"):
        self.reach(self.page.get_by_role(role, name=name, exact=True, include_hidden=True))
        self.page.get_by_role(role, name=name, exact=True).click()

    def run(self, study=None):
        if study:
            self.page.select_option("#study", study)
        self.page.click("#run")
        return self.finished()

    def finished(self):
        """The sentence or the refusal, once every chart is drawn."""
        outcome = self.page.locator("#result:not(.waiting) :is(.sentence, .problem)")
        expect(outcome).to_be_attached()
        expect(self.page.locator("[aria-busy]:visible")).to_have_count(0)
        return outcome.text_content()

    def finding(self):
        """All that the finding says, folded or not."""
        return " ".join(self.page.locator(".said :is(.sentence, .basis, li)").all_text_contents())

    def show(self, model, result):
        """For a result that is hard to come by, in place of the one on the page."""
        script = "async (given) => (await import('./workbench/results/results.js')).showResult(...given)"
        self.page.evaluate(script, [model, result])
        return self.finished()

    def charts(self):
        return self.page.locator("figure:has(svg) h2").all_text_contents()

    def traces(self, title):
        """What plotly was given, by the traces' names."""
        plot = self.page.get_by_role("figure", name=title, exact=True).locator(".js-plotly-plot")
        return {trace.get("name"): trace for trace in plot.evaluate("plot => plot.data")}

    def column(self, heading):
        headings, *rows = self.page.locator(".figures .scroller").evaluate(CELLS)
        return [row[headings.index(heading)] for row in rows]

    def rows(self, title):
        """The cells of a table that stands among the pictures."""
        return self.page.get_by_role("region", name=title, exact=True).evaluate(CELLS)[1:]

    def shown_request(self):
        return json.loads(shlex.split(self.page.locator("#call pre").text_content())[-1])

    def download(self, button):
        with self.page.expect_download() as download:
            self.reach(button).click()
        return download.value.path().read_bytes()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._context.close()
