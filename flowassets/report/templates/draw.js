// One chart at a time, so that the page can be read while the rest are drawn.
async function drawCharts() {
  // On a touch screen, a drag is to scroll the page, and the toolbar would stay on top of the chart.
  const isPhone = matchMedia("(pointer: coarse), (max-width: 640px)").matches;
  const dragmode = isPhone ? false : "zoom";
  const config = {
    responsive: true,
    displaylogo: false,
    displayModeBar: isPhone ? false : "hover",
    modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "resetScale2d", "toImage"]],
  };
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

// Paper has another width than the screen, and there is no time to draw again, so the charts are scaled.
addEventListener("beforeprint", () => {
  for (const svg of document.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
  }
});
addEventListener("afterprint", () => {
  for (const svg of document.querySelectorAll(".main-svg")) svg.removeAttribute("viewBox");
});

drawCharts();
