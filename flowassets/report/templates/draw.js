// One chart at a time, so that the page can be read while the rest are drawn.
async function drawCharts() {
  const config = {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]],
  };
  // On a touch screen, a drag is to scroll the page.
  const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
  for (const element of document.querySelectorAll(".chart")) {
    const { data, layout } = JSON.parse(element.nextElementSibling.textContent);
    await Plotly.newPlot(element, data, { ...layout, dragmode, template: { layout: theme } }, config);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = "true";
}

// A chart that was drawn while folded away may not have known its width.
for (const details of document.querySelectorAll("details")) {
  details.addEventListener("toggle", () => {
    if (details.open) details.querySelectorAll(".js-plotly-plot").forEach((chart) => Plotly.Plots.resize(chart));
  });
}

for (const select of document.querySelectorAll(".picker select")) {
  const show = () =>
    select.closest("figure").querySelectorAll(".map").forEach((map, i) => (map.hidden = i !== select.selectedIndex));
  select.addEventListener("change", show);
  addEventListener("pageshow", show);
}

drawCharts();
