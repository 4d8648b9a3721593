"""Opening reports in headless Chromium."""

import html
import json
import re
import shutil
import subprocess

import pytest

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")

# Looks at each page from a frame around it, once as wide as a desk and once as a phone.
DRIVER = """<pre id="log"></pre><script>
function look(frame) {
  const page = frame.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
  const inside = (mark) => {
    const box = mark.getBBox(), view = mark.ownerSVGElement.viewBox.baseVal;
    return box.x > 0 && box.y > 0 && box.x + box.width < view.width && box.y + box.height < view.height;
  };
  const roc = page.querySelector("#roc polyline.s0"), guide = page.querySelector("#roc .guide")?.getBBox();
  const share = (p) => [(p.x - guide.x) / guide.width, 1 - (p.y - guide.y) / guide.height];
  const seen = {
    sections: all("section").filter((one) => one.offsetHeight).map((one) => one.id).join(" "),
    styled: frame.contentWindow.getComputedStyle(page.querySelector("main")).display == "flex",
    overflows: page.documentElement.scrollWidth > frame.width,
    strays: all("polyline, circle, rect").filter((mark) => !inside(mark)).length,
    values: all("#measures .value").map((one) => one.textContent),
    classes: all("#classes tbody th").map((one) => one.textContent),
    points: [...(roc?.points ?? [])].map(share),
  };
  page.body.append(Object.assign(page.createElement("script"), { text: "document.title = 'ran'" }));
  log.append(JSON.stringify([frame.name, { ...seen, title: page.title }]), "\\n");
}
</script>"""


def look_at(pages, tmp_path):
    """For each page at each width, its name and what the browser shows."""
    frames = []
    for name, page in pages.items():
        (tmp_path / f"{name}.html").write_text(page)
        frames += [f'<iframe name={name} src={name}.html width={w} onload="look(this)"></iframe>' for w in (1300, 380)]
    (tmp_path / "driver.html").write_text(DRIVER + "".join(frames))
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    offline = ["--disable-background-networking", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = ["chromium", *flags, *offline, "--dump-dom", (tmp_path / "driver.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    looks = [json.loads(line) for line in html.unescape(re.search('"log">(.*?)</pre>', dom, re.S)[1]).splitlines()]
    assert len(looks) == len(frames)
    return looks
