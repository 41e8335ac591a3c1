// Slides each plot's operating point along its curves at once, until the server's plots arrive.
(() => {
  const limfb = (window.limfb ??= {});
  const MARK = " (operating point)";
  let moving = null;

  /** This works in pixels, where the lines of a plot are straight whatever its axes. */
  function heightAt(curve, across, { xaxis, yaxis }) {
    const places = curve.x.map((x) => xaxis.c2p(x));
    const after = places.findIndex((place, i) => i && (place - across) * (places[i - 1] - across) <= 0);
    if (after < 0) return NaN;
    const [from, to] = [after - 1, after].map((i) => yaxis.c2p(curve.y[i]));
    return from + ((to - from) * (across - places[after - 1])) / (places[after] - places[after - 1] || 1);
  }

  /** `placeOf` gives a marker's pixels from its name. Says whether all could go there. */
  function move(plot, placeOf) {
    const { xaxis, yaxis } = plot._fullLayout;
    const rule = plot.layout.shapes?.[0]?.yref === "paper" && plot.querySelector(".shape-group");
    const moved = [...plot.querySelectorAll(".scatterlayer .point")].map((point) => {
      const { name, x, y } = point.closest(".trace").__data__[0].trace;
      if (name.startsWith("Pinned") || !name.endsWith(MARK)) return true;
      const [across, down] = placeOf(name);
      if (!(across >= 0 && across <= xaxis._length && down >= 0 && down <= yaxis._length)) return false;
      const shift = across - xaxis.c2p(x[0]);
      point.style.translate = `${shift}px ${down - yaxis.c2p(y[0])}px`;
      if (rule) rule.style.translate = `${shift}px`;
      return true;
    });
    return moved.length > 0 && moved.every(Boolean);
  }

  /** pages/figures/style.py says how a plot's x follows a slider. */
  function slide(plot, { unit, value }) {
    const { factors, power } = plot.layout.meta?.follows ?? {};
    if (!factors?.[unit]) return;
    const across = plot._fullLayout.xaxis.c2p(factors[unit] * value ** power);
    const curveOf = (name) => plot.data.find((trace) => trace.name + MARK === name);
    move(plot, (name) => [across, heightAt(curveOf(name), across, plot._fullLayout)]);
  }

  const drawnPlots = () => [...document.querySelectorAll(".js-plotly-plot")].filter((plot) => plot._fullLayout);

  limfb.markers = {
    release(plot) {
      for (const part of plot.querySelectorAll(".point, .shape-group")) part.style.translate = "";
    },

    /** Returns a figure without its operating point as text, to tell whether its curves changed. */
    backdrop({ data, layout }) {
      if (!layout.meta?.follows) return null;
      const shapes = layout.shapes?.filter((shape) => shape.yref !== "paper");
      return JSON.stringify([data.filter(({ name }) => !name.endsWith(MARK) || name.startsWith("Pinned")), { ...layout, shapes }]);
    },

    /** Puts the markers where `figure` has them, if they fit. */
    place(plot, figure) {
      const { xaxis, yaxis } = plot._fullLayout;
      return move(plot, (name) => {
        const { x, y } = figure.data.find((trace) => trace.name === name);
        return [xaxis.c2p(x[0]), yaxis.c2p(y[0] ?? NaN)];
      });
    },

    /** With no argument, it repeats the last move on plots that an older answer has drawn. */
    follow(to = moving) {
      moving = to;
      if (to) for (const plot of drawnPlots()) slide(plot, to);
    },

    /** The server has answered the last move. */
    stop() {
      if (moving) drawnPlots().forEach(limfb.markers.release);
      moving = null;
    },
  };
})();
