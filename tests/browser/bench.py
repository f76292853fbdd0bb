"""A browser tab on the workbench, driven as a user would drive it."""

import json
import shlex

from playwright.sync_api import expect

DESKTOP = {"width": 1440, "height": 900}


class Bench:
    def __init__(self, browser, url):
        self.url, self._complaints = url, []
        self._context = browser.new_context(viewport=DESKTOP)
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
        expect(self.page.locator("#title")).to_have_text(name)
        return self.finished()

    def choose_file(self, name, content):
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.page.set_input_files("#file", {"name": name, "mimeType": "application/octet-stream", "buffer": content})

    def upload(self, name, content):
        self.home()
        self.choose_file(name, content)
        expect(self.page.locator("#bench")).to_be_visible()
        return self.finished()

    def field(self, label):
        return self.page.get_by_label(label, exact=True)

    def press(self, name, role="button"):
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

    def charts(self):
        return self.page.locator("figure:has(svg) h2").all_text_contents()

    def traces(self, title):
        """What plotly was given, by the traces' names."""
        plot = self.page.get_by_role("figure", name=title, exact=True).locator(".js-plotly-plot")
        return {trace.get("name"): trace for trace in plot.evaluate("plot => plot.data")}

    def column(self, heading):
        table = self.page.locator(".figures table")
        place = table.locator("th").all_text_contents().index(heading)
        return table.locator(f"td:nth-child({place + 1})").all_text_contents()

    def rows(self, title):
        """The cells of a table that stands among the pictures."""
        rows = self.page.get_by_role("table", name=title, exact=True).locator("tbody tr")
        return [row.locator("td").all_text_contents() for row in rows.all()]

    def shown_request(self):
        return json.loads(shlex.split(self.page.locator("#call pre").text_content())[-1])

    def verdict(self, model, result):
        script = "async ([model, result]) => (await import('./workbench/verdicts/verdict.js')).verdictOf(model, result)"
        return self.page.evaluate(script, [model, result])

    def download(self, button):
        with self.page.expect_download() as download:
            button.click()
        return download.value.path().read_bytes()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._context.close()
