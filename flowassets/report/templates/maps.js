// How far from a finger a mark may lie, in pixels.
const REACH = 18;

// The mark with a tip that is under a point, or else the nearest. Lines are thinner than a finger.
function markNear(x, y) {
  for (let radius = 0; radius <= REACH; radius += 1) {
    const steps = Math.max(1, 4 * radius);
    for (let step = 0; step < steps; step++) {
      const angle = (2 * Math.PI * step) / steps;
      const element = document.elementFromPoint(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
      if (element?.matches(".map path") && element.querySelector("title")) return element;
    }
  }
  return null;
}

for (const frame of document.querySelectorAll(".frame")) {
  const figure = frame.closest("figure");
  const tip = figure.querySelector(".tip");
  let picked = null;
  const pick = (mark) => {
    picked?.classList.remove("picked");
    picked = mark;
    picked?.classList.add("picked");
    tip.textContent = picked?.querySelector("title").textContent ?? "";
  };
  frame.addEventListener("click", (event) => pick(markNear(event.clientX, event.clientY)));

  // An enlarged map opens on the mark that was picked, or else amid the buses.
  figure.querySelector(".credit input").addEventListener("change", () => {
    const target = (picked ?? frame.querySelector(".map:not([hidden]) .middle")).getBoundingClientRect();
    const view = frame.getBoundingClientRect();
    frame.scrollBy(
      target.x + target.width / 2 - view.x - view.width / 2,
      target.y + target.height / 2 - view.y - view.height / 2,
    );
  });

  const select = figure.querySelector(".picker select");
  const show = () => {
    frame.querySelectorAll(".map").forEach((map, i) => (map.hidden = i !== (select?.selectedIndex ?? 0)));
    pick(null);
  };
  select?.addEventListener("change", show);
  addEventListener("pageshow", show);
}
