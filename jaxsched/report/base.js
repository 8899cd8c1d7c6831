"use strict";

const CONTENT = JSON.parse(document.getElementById("content").textContent);
const DATA = CONTENT.data;

// Plotly writes into the figure that it is given, so it gets a copy.
function draw(id, figure) {
  const { data, layout = {} } = structuredClone(figure);
  const element = document.getElementById(id);
  element.style.height = `${layout.height ?? 380}px`;
  return Plotly.react(element, data, { template: CONTENT.template, ...layout }, {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    toImageButtonOptions: { filename: id, scale: 2 },
  });
}

for (const [id, figure] of Object.entries(CONTENT.figures)) draw(id, figure);
