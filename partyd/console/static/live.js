// Keeps each region marked `data-live` current, by loading the page again. No screen of consent has one.
"use strict";

const PAUSE_MS = 2000;
const regions = [...document.querySelectorAll("[data-live]")];
// As the server sent it, so that what the reader has opened or typed is no change.
const sent = new Map(regions.map((region) => [region, region.innerHTML]));

function update(region, fresh) {
  if (!fresh || fresh.innerHTML === sent.get(region)) return;
  const focused = region.contains(document.activeElement) && document.activeElement.getAttribute("href");
  sent.set(region, fresh.innerHTML);
  region.replaceChildren(...fresh.childNodes);
  if (focused) [...region.querySelectorAll("a")].find((link) => link.getAttribute("href") === focused)?.focus();
}

async function refresh() {
  if (!document.hidden) {
    const answer = await fetch(location.href).catch(() => null);
    const text = answer?.ok ? await answer.text().catch(() => "") : "";
    document.getElementById("stale").hidden = Boolean(text);
    const page = new DOMParser().parseFromString(text, "text/html");
    for (const region of regions) update(region, page.getElementById(region.id));
  }
  setTimeout(refresh, PAUSE_MS);
}

if (regions.length) setTimeout(refresh, PAUSE_MS);
