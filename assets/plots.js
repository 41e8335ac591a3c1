// Draws the plots. dcc.Graph would copy each figure, and measure and draw it again after a change.
(() => {
  const limfb = (window.limfb ??= {});
  const OPTIONS = { displayModeBar: false, showSendToCloud: false, doubleClick: "reset" };
  const nextTask = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const plotOf = (name) => document.getElementById(`plot-${name}`)?.firstChild;

  const waiting = new Map();
  const deferred = new Map(); // Figures that sliding.js has traced, which Plotly gets after a pause.
  let library = null;
  let drawing = null;
  let visits = 0;

  function loadPlotly() {
    library ??= new Promise((onload, fail) => {
      const src = limfb.siteAddress("_dash-component-suites/plotly/package_data/plotly.min.js");
      const onerror = () => fail(new Error("Plotly did not load"), (library = null));
      document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
    });
    return library;
  }

  /** A point's link may begin with a number, which stands for a shared start in the layout's `meta`. */
  function openPoint({ data, layout }, { points: [{ customdata, curveNumber, x, y }] }) {
    const trace = data[curveNumber];
    const isCell = trace.type === "heatmap";
    const address = isCell ? trace.customdata?.[trace.y.indexOf(y)][trace.x.indexOf(x)] : customdata;
    if (typeof address !== "string" || !address) return;
    limfb.state.visit(address.replace(/^(\d)\|/, (_, line) => layout.meta[line]));
  }

  function draw(name) {
    const [plot, figure] = [plotOf(name), waiting.get(name)];
    waiting.delete(name);
    if (!plot) return;
    const isNew = !plot.data;
    const { data, layout } = structuredClone(figure); // Plotly writes into what it is given.
    for (const part of [layout, layout.xaxis, layout.yaxis]) part.uirevision &&= `${visits} ${part.uirevision}`;
    limfb.sliding.handOver(plot, figure);
    const drawn = Plotly.react(plot, data, { ...layout, autosize: true }, OPTIONS);
    if (isNew) {
      plot.on("plotly_click", (click) => openPoint(plot, click));
      plot.addEventListener("pointerenter", () => limfb.plots.show([]));
      sizes.observe(plot);
    }
    return drawn;
  }

  /** Draws the plots in sight together, then the others one by one, so that the user need not wait. */
  async function drawWaiting() {
    try {
      await loadPlotly();
      while (waiting.size) {
        const names = [...waiting.keys()];
        const inSight = names.filter((name) => !plotOf(name) || !limfb.isOutOfSight(plotOf(name)));
        await Promise.all((inSight.length ? inSight : names.slice(0, 1)).map(draw));
        limfb.sliding.follow();
        if (waiting.size) await nextTask();
      }
    } finally {
      drawing = null;
    }
  }

  const sizes = new ResizeObserver((entries) => {
    for (const { target: plot, contentRect: room } of entries) {
      const { width, height } = plot._fullLayout;
      if (!room.width || Math.abs(room.width - width) + Math.abs(room.height - height) < 2) continue;
      // A resize alone would leave the legend as it was.
      Plotly.Plots.resize(plot).then(() => plot.isConnected && Plotly.redraw(plot), () => {});
    }
  });

  limfb.isOutOfSight = (part) => {
    const { top, bottom, height } = part.getBoundingClientRect();
    return height > 0 && (bottom < 0 || top > innerHeight);
  };

  let known = [];
  limfb.plots = {
    open() {
      waiting.clear();
      deferred.clear();
      sizes.disconnect();
      for (const plot of known) if (plot.data) Plotly.purge(plot);
      known = [...document.querySelectorAll(".plot > div")];
      loadPlotly();
    },

    /** A zoom outlives an edit, but could leave another link's plot empty. */
    forgetZoom() {
      visits += 1;
    },

    /** Resolves once no figure is left waiting. */
    show(figures, { isMoving = false } = {}) {
      const latest = new Map([...deferred, ...figures]);
      deferred.clear();
      for (const [name, figure] of latest) {
        const isTraced = isMoving && !waiting.has(name) && limfb.sliding.trace(plotOf(name), figure);
        (isTraced ? deferred : waiting).set(name, figure);
      }
      limfb.sliding.follow();
      return (drawing ??= drawWaiting());
    },
  };
})();
