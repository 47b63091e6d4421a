"""The pages, as a browser shows them on a phone."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pytest

import simstudy

RESULTS = Path(__file__).parents[2] / "results"
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# A window cannot be made as narrow as a phone, but a frame can.
FRAMES = """<script>
onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")]
  .map(frame => frame.contentDocument).map(page => ({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: [...page.images].map(image => image.naturalWidth > 0),
    text: page.body.innerText,
  }})))</script>{}"""


def test_every_link_of_the_report_leads_somewhere():
    for page in RESULTS.glob("*.html"):
        for target in re.findall(r'(?:href|src)="([^"]+)"', page.read_text("utf-8")):
            file, _, anchor = unquote(target).partition("#")
            there = RESULTS / (file or page.name)
            assert there.exists(), (page.name, target)
            assert not anchor or f'id="{anchor}"' in there.read_text("utf-8"), (page.name, target)


@pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")
def test_pages_fit_a_phone_and_a_runs_page_stands_alone(small, tmp_path):
    title = "<img src=x> " + "unbroken" * 20
    simstudy.run(small, [f"title={title}"], out=tmp_path / "run", workers=1)
    alone = Path(shutil.copy(tmp_path / "run/report.html", tmp_path / "mailed.html"))
    pages = [alone, RESULTS / "report.html", RESULTS / "holzmann2017.html"]
    frames = "".join(f'<iframe width="360" src="{page.as_uri()}"></iframe>' for page in pages)
    (tmp_path / "phone.html").write_text(FRAMES.format(frames))
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    flags += ["--disable-component-update", "--disable-sync", "--allow-file-access-from-files"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    command = [BROWSER, *flags, (tmp_path / "phone.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=90, check=True).stdout
    run, front, source = seen = json.loads(re.search(r"<body>(.*)</body>", shown, re.S)[1])
    assert [page["overflow"] for page in seen] == [0, 0, 0]
    assert run["pictures"] == [True] and "&lt;img src=x&gt;" in run["text"]
    assert not front["pictures"] and f"simstudy {simstudy.__version__}" in front["text"]
    assert source["pictures"] and all(source["pictures"])
    assert "SHA-256" in pages[2].read_text("utf-8") and "SHA-256" not in source["text"]
