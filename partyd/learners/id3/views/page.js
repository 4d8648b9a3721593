"use strict";

const byId = (id) => document.getElementById(id);

// The outline's rows, depth first, so that a parent comes before all of its descendants.
const nodes = [];
const nodeOf = new Map();
const ancestors = [];
for (const row of byId("tree").children) {
  const depth = Number(row.getAttribute("aria-level")) - 1;
  const splits = row.hasAttribute("aria-expanded");
  const node = { row, depth, splits, open: splits, at: nodes.length, parent: ancestors[depth - 1] };
  ancestors[depth] = node;
  nodes.push(node);
  nodeOf.set(row.id, node);
}
const cellOf = new Map([...document.querySelectorAll("#map rect")].map((cell) => [`n${cell.dataset.node}`, cell]));
const textOf = (node, part) => node.row.querySelector(part)?.textContent;
const visible = (node) => !node.row.hidden;
let current = nodes[0];

function pathTo(node) {
  const path = [];
  for (; node; node = node.parent) path.push(node);
  return path.reverse();
}

function draw() {
  for (const { row, parent, splits, open } of nodes) {
    const hidden = Boolean(parent) && (parent.row.hidden || !parent.open);
    if (row.hidden !== hidden) row.hidden = hidden;
    if (splits && row.getAttribute("aria-expanded") !== String(open)) row.setAttribute("aria-expanded", open);
  }
  if (!visible(current)) select(pathTo(current).findLast(visible));
}

function select(node) {
  current.row.removeAttribute("tabindex");
  current.row.removeAttribute("aria-selected");
  for (const step of pathTo(current)) cellOf.get(step.row.id)?.classList.remove("on-path");
  current = node;
  node.row.tabIndex = 0;
  node.row.setAttribute("aria-selected", true);
  const path = pathTo(node);
  for (const step of path) cellOf.get(step.row.id)?.classList.add("on-path");
  const steps = path.map((step, at) => {
    const value = path[at + 1] && textOf(path[at + 1], ".value");
    return textOf(step, ".name") + (value ? `: ${value}` : "");
  });
  byId("path").textContent = `Path to #${node.row.id.slice(1)}: ${steps.join(" \u2192 ")}`;
}

function focusOn(node) {
  if (!node) return;
  select(node);
  node.row.focus();
}

function fold(node, open) {
  node.open = node.splits && open;
  draw();
}

function openTo(depth) {
  for (const node of nodes) node.open = node.splits && node.depth < depth;
  byId("depth").value = depth;
  draw();
}

function reveal(node) {
  for (const step of pathTo(node)) step.open = step.splits;
  draw();
  select(node);
  byId("tree").scrollTop = node.row.offsetTop - byId("tree").offsetTop - 80;
}

function find(next) {
  const wanted = byId("find").value.trim().toLowerCase();
  const has = (node, part) => textOf(node, part)?.toLowerCase().includes(wanted);
  const numbered = wanted.startsWith("#") && nodeOf.get(`n${wanted.slice(1)}`);
  const matches = numbered ? [numbered] : nodes.filter((node) => wanted && (has(node, ".name") || has(node, ".value")));
  const at = next ? Math.max(0, matches.findIndex((node) => node.at > current.at)) : 0;
  byId("found").value = matches.length ? `${at + 1} of ${matches.length}` : wanted && "No match";
  if (matches.length) reveal(matches[at]);
}

const keys = {
  ArrowDown: () => focusOn(nodes.find((node) => node.at > current.at && visible(node))),
  ArrowUp: () => focusOn(nodes.findLast((node) => node.at < current.at && visible(node))),
  ArrowRight: () => (current.open ? focusOn(nodes[current.at + 1]) : fold(current, true)),
  ArrowLeft: () => (current.open ? fold(current, false) : focusOn(current.parent)),
  Home: () => focusOn(nodes[0]),
  End: () => focusOn(nodes.findLast(visible)),
  Enter: () => fold(current, !current.open),
  " ": () => fold(current, !current.open),
};

byId("tree").addEventListener("keydown", (event) => {
  if (!(event.key in keys) || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  keys[event.key]();
});
byId("tree").addEventListener("click", (event) => {
  const node = nodeOf.get(event.target.closest("[role=treeitem]")?.id);
  if (!node) return;
  focusOn(node);
  fold(node, !node.open);
});
byId("map")?.addEventListener("click", (event) => {
  if (event.target.dataset.node) reveal(nodeOf.get(`n${event.target.dataset.node}`));
});
byId("expand").addEventListener("click", () => openTo(Number(byId("depth").max)));
byId("collapse").addEventListener("click", () => openTo(0));
byId("depth").addEventListener("input", ({ target }) => target.value && openTo(Number(target.value)));
byId("find").addEventListener("input", () => find(false));
byId("find").addEventListener("keydown", (event) => event.key === "Enter" && find(true));

current.row.tabIndex = 0;
byId("tools").hidden = false;
openTo(Number(byId("depth").value));
