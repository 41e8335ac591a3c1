// Draws the plots. dcc.Graph would copy each figure, and measure and draw it again after a change.
(() => {
  const limfb = (window.limfb ??= {});
  const OPTIONS = { displayModeBar: false, showSendToCloud: false, doubleClick: false };
  const nextTask = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const plotOf = (name) => document.getElementById(`plot-${name}`)?.firstChild;

  const waiting = new Map();
  const deferred = new Map(); // Figures that sliding.js has traced, which Plotly gets after a pause.
  const asSent = new WeakMap(); // Each plot's figure as it came, without the user's zoom.
  const zoomResets = new Map();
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
  function openPoint(plot, { points: [{ customdata, curveNumber, x, y }] }) {
    if (limfb.parts.isOutOfDate(plot)) return;
    const { data, layout } = plot;
    const trace = data[curveNumber];
    const isCell = trace.type === "heatmap";
    const address = isCell ? trace.customdata?.[trace.y.indexOf(y)][trace.x.indexOf(x)] : customdata;
    if (typeof address !== "string" || !address) return;
    limfb.state.visit(address.replace(/^(\d)\|/, (_, line) => layout.meta[line]));
  }

  function isZoomed(plot) {
    return Object.entries(asSent.get(plot).layout).some(([name, axis]) => {
      if (!/^[xy]axis/.test(name)) return false;
      const shown = plot.layout[name];
      return axis.range ? `${shown.range}` !== `${axis.range}` : shown.autorange === false;
    });
  }

  function offerWayBack(name) {
    const button = document.querySelector(`[data-action=resetZoom][data-plot=${name}]`);
    if (button && plotOf(name).layout) button.hidden = !isZoomed(plotOf(name));
  }

  /** Plotly's own reset would return to the axes of the first figure that it drew. */
  function resetZoom(name) {
    zoomResets.set(name, (zoomResets.get(name) ?? 0) + 1);
    limfb.plots.show([[name, deferred.get(name) ?? waiting.get(name) ?? asSent.get(plotOf(name))]]);
  }

  function draw(name) {
    const [plot, figure] = [plotOf(name), waiting.get(name)];
    waiting.delete(name);
    if (!plot) return;
    const isNew = !plot.data;
    const { data, layout } = structuredClone(figure); // Plotly writes into what it is given.
    const zoom = `${visits} ${zoomResets.get(name)}`;
    for (const part of [layout, layout.xaxis, layout.yaxis]) part.uirevision &&= `${zoom} ${part.uirevision}`;
    if (layout.grid && limfb.ONE_COLUMN.matches) Object.assign(layout.grid, { rows: layout.grid.columns, columns: 1 });
    asSent.set(plot, figure);
    limfb.sliding.handOver(plot, figure);
    const drawn = Plotly.react(plot, data, { ...layout, autosize: true }, OPTIONS);
    if (isNew) {
      plot.on("plotly_click", (click) => openPoint(plot, click));
      plot.on("plotly_relayout", () => offerWayBack(name));
      plot.on("plotly_doubleclick", () => setTimeout(resetZoom, 0, name));
      plot.addEventListener("pointerenter", () => limfb.plots.show([]));
      // Plotly would take a swipe for a zoom. A tap still reaches it, as the mouse events that follow.
      plot.addEventListener("touchstart", (event) => event.stopPropagation(), { capture: true, passive: true });
      sizes.observe(plot);
    }
    offerWayBack(name);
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

  (limfb.actions ??= {}).resetZoom = (button) => {
    button.nextElementSibling.focus(); // This one is about to be hidden.
    resetZoom(button.dataset.plot);
  };

  let known = [];
  limfb.ONE_COLUMN.addEventListener("change", () => {
    const withPanels = known.filter((plot) => asSent.get(plot)?.layout.grid);
    limfb.plots.show(withPanels.map((plot) => [plot.parentElement.dataset.part, asSent.get(plot)]));
  });

  limfb.plots = {
    loaded: loadPlotly,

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

    /** Returns the figure on show, with the user's zoom but without the stacking of its panels. */
    copyOf(name) {
      const plot = plotOf(name);
      return structuredClone({ data: plot.data, layout: { ...plot.layout, grid: asSent.get(plot).layout.grid } });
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
