"use strict";

const report = JSON.parse(document.getElementById("data").textContent);
const timeline = report.timeline && new Timeline(report.timeline);
const elements = document.querySelectorAll(".chart");
const charts = report.charts.map((chart, i) => ({ ...chart, element: elements[i], off: new Set() }));
const toolbar = document.getElementById("zoom");
const CONFIG = { displayModeBar: false, showTips: false, typesetMath: false, doubleClick: false };
const NARROW_PX = 480;
const MOST_PRINTED_ROWS = 200; // of a table that the reader has left folded

function template(narrow) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: narrow ? 11 : 12 };
  const axis = {
    fixedrange: true,
    gridcolor: "#e9edf1",
    zerolinecolor: "#aab3bd",
    exponentformat: "B",
    minexponent: 5,
    separatethousands: true,
    ticklabelstandoff: 4,
    spikethickness: 1,
    spikecolor: "#566472",
    title: { standoff: 8, font },
  };
  return {
    layout: {
      font: { ...font, color: "#3c4956" },
      hoverlabel: { font, namelength: -1, bgcolor: "#fff", bordercolor: "#aab3bd" },
      margin: { l: 8, r: 20, t: 12, b: 8 },
      showlegend: false,
      // Labels that may turn, or push on every side, can keep the margins from settling.
      xaxis: { ...axis, automargin: "height", tickangle: 0 },
      yaxis: { ...axis, automargin: "width" },
    },
  };
}

// Time charts share their margins, so that an instant lies on one vertical down the page.
function timeLayout(layout, narrow) {
  return {
    hovermode: "x unified",
    hoversubplots: layout.hoversubplots ?? "axis",
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger scrolls
    margin: { l: narrow ? 56 : 76, r: 14, t: 12, b: 40 },
    xaxis: {
      ...layout.xaxis,
      type: "date",
      range: timeline.range.map(toText),
      fixedrange: false,
      ticks: "outside",
      ticklen: 3,
      tickcolor: "#aab3bd",
      hoverformat: timeline.spanMin < 1440 ? "%a %-d %b %Y, %H:%M" : "%a %-d %b %Y",
      tickformatstops: [
        { dtickrange: [null, DAY_MS - 1], value: "%H:%M\n%-d %b" },
        { dtickrange: [DAY_MS, 27 * DAY_MS], value: "%-d %b\n%Y" },
        { dtickrange: [27 * DAY_MS, null], value: "%b\n%Y" },
      ],
    },
  };
}

const isMerged = () => timeline.spanMin > timeline.stepMin;
// A range within a bin says nothing while each bin is one step.
const isIdle = (meta) => Boolean(meta?.onlyMerged) && !isMerged();
const legendButtons = (chart) => chart.element.parentNode.querySelectorAll(".legend button");

function draw(chart) {
  const { clientWidth: width, clientHeight: height } = chart.element;
  const narrow = width < NARROW_PX;
  const groups = [...new Set(chart.data.map((trace) => trace.legendgroup).filter(Boolean))];
  const data = chart.data.map(({ meta, legendgroup, ...trace }) => ({
    ...structuredClone(trace),
    ...(meta?.values && timeline.points(meta, trace.line)),
    visible: !chart.off.has(groups.indexOf(legendgroup)) && !isIdle(meta),
  }));
  legendButtons(chart).forEach((button, index) => {
    button.hidden = isIdle(chart.data.find((trace) => trace.legendgroup === groups[index]).meta);
  });
  const keys = [...legendButtons(chart)].filter((button) => !button.hidden);
  if (keys.length === 1 && groups.length > 1) keys[0].hidden = true;
  const layout = { ...structuredClone(chart.layout), template: template(narrow), width, height };
  Object.assign(layout, chart.timed ? timeLayout(layout, narrow) : { dragmode: false });
  chart.width = width;
  return Plotly.react(chart.element, data, layout, CONFIG);
}

function redraw(which) {
  const timed = charts.find((chart) => chart.timed);
  if (timed) {
    timeline.cut(Math.max(200, 0.75 * timed.element.clientWidth));
    updateToolbar();
  }
  return Promise.all(which.map(draw));
}

function zoom(from, to) {
  timeline.show(from, to);
  redraw(charts.filter((chart) => chart.timed));
}

function updateToolbar() {
  const { range, whole } = timeline;
  document.getElementById("shown").textContent = timeline.caption;
  for (const button of toolbar.querySelectorAll("[data-days]")) {
    const length = button.dataset.days * DAY_MS;
    button.hidden = length >= whole[1] - whole[0];
    button.ariaPressed = length ? range[1] - range[0] === length : timeline.isWhole;
  }
  toolbar.querySelector("[data-shift='-1']").disabled = range[0] <= whole[0];
  toolbar.querySelector("[data-shift='1']").disabled = range[1] >= whole[1];
}

toolbar?.addEventListener("click", ({ target }) => {
  const [from, to] = timeline.range;
  const { days, shift } = target.dataset;
  const midnight = from - (((from % DAY_MS) + DAY_MS) % DAY_MS);
  if (shift) zoom(from + shift * (to - from), to + shift * (to - from));
  else if (days === "0") zoom(...timeline.whole);
  else if (days) zoom(midnight, midnight + days * DAY_MS);
});

function listen(chart) {
  legendButtons(chart).forEach((button, index) => {
    button.addEventListener("click", () => {
      if (!chart.off.delete(index)) chart.off.add(index);
      button.ariaPressed = !chart.off.has(index);
      draw(chart);
    });
  });
  if (!chart.timed) return;
  chart.element.on("plotly_doubleclick", () => zoom(...timeline.whole));
  chart.element.on("plotly_relayout", (change) => {
    const range = change["xaxis.range"] ?? [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (range.every(Boolean)) zoom(...range.map(toMs));
  });
}

const refit = () => redraw(charts.filter((chart) => chart.width !== chart.element.clientWidth));

function setPrinting(printing) {
  document.documentElement.classList.toggle("printing", printing);
  for (const table of document.querySelectorAll("details")) {
    if (printing && !table.open && table.querySelectorAll("tr").length <= MOST_PRINTED_ROWS) {
      table.open = true;
      addEventListener("afterprint", () => (table.open = false), { once: true });
    }
  }
  refit();
}

async function start() {
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  for (const chart of charts) {
    await redraw([chart]);
    listen(chart);
    await new Promise((next) => setTimeout(next)); // so that the top of the page shows at once
  }
  let timer;
  new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(refit, 100);
  }).observe(document.querySelector("main"));
  document.body.dataset.drawn = charts.length;
}

start();
