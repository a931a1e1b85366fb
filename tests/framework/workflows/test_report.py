import html
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import yangbaxter as yb
from awkward_labels import LABELS, awkward_model
from stored_examples import chain
from yangbaxter_plugins.ssep import SSEP

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
# A frame of the same origin has a true phone's width, which a headless window cannot have.
FRAMES = """<!DOCTYPE html><body>{frames}<pre id="found"></pre><script>
const all = [...document.querySelectorAll("iframe")];
onload = () => found.textContent = JSON.stringify(all.map(f => {{
  const page = f.contentDocument, images = [...page.images];
  return [page.documentElement.scrollWidth, images.length, images.every(x => x.naturalWidth > 0)];
}}));</script>"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.words = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)


@pytest.fixture(scope="module")
def ssep_report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    yb.report(chain("ssep", 3, alpha=1, beta=1), path)
    return path


def test_a_report_gives_the_ssep_current_and_gap_with_method_and_error(ssep_report):
    page = Page(ssep_report)
    assert re.search(r"current of particles 0\.25 [a-z-]+ \de[-+]\d+", page.text)
    assert re.search(r"gap 0\.58578643\d* [a-z+ -]+ \de-\d+", page.text)  # 2 - sqrt(2)
    for expected in ("algebra: ssep", "yang-baxter", "roots", f"yangbaxter {yb.__version__}"):
        assert expected in page.text
    assert "A check failed" not in page.text


def test_a_report_needs_no_other_file(ssep_report):
    page = Page(ssep_report)
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert sum(link.startswith("data:image/svg") for link in page.links) >= 5
    assert "script" not in page.tags


def test_labels_stay_text_in_a_report(tmp_path):
    yb.report(awkward_model(), tmp_path / "x.html")
    page = Page(tmp_path / "x.html")
    assert "script" not in page.tags
    assert all(label in page.text for label in LABELS)


def test_a_report_of_a_broken_plugin_says_so_and_why_parts_are_missing(tmp_path):
    class Broken(SSEP):
        def r_matrix(self, u):
            return [[u + 1, 0, 0, 0], [0, -u, 1, 0], [0, 1, u, 0], [0, 0, 0, u + 1]]

    model = yb.load({"algebra": Broken, "sites": 3, "boundary": "periodic"})
    assert not yb.report(model, tmp_path / "x.html").ok
    text = Page(tmp_path / "x.html").text
    assert "A check failed" in text
    assert re.search("FAIL: .*yang-baxter", text)
    assert re.search("Missing: .*not a stochastic process", text)


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_in_a_browser_every_picture_loads_and_the_page_fits_a_phone(ssep_report, tmp_path):
    source, widths = html.escape(ssep_report.read_text(encoding="utf-8")), (1280, 360)
    frames = "".join(f'<iframe width="{x}" srcdoc="{source}"></iframe>' for x in widths)
    (tmp_path / "frames.html").write_text(FRAMES.format(frames=frames), encoding="utf-8")
    command = [BROWSER, "--headless", "--no-sandbox", "--disable-gpu", "--dump-dom"]
    command += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "frames.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    found = json.loads(re.search(r'<pre id="found">(\[.*?)</pre>', dom)[1])
    for width, (needed, images, loaded) in zip(widths, found, strict=True):
        assert needed <= width
        assert images >= 5
        assert loaded
