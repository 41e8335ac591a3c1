// Keeps plots up with a moving slider without Plotly, whose redraw takes longer than the server does.
// For that it reads Plotly's private `_fullLayout` and `__data__`, so check it after an upgrade.
//
// The operating point slides along its curve at once. When the server's figure arrives, its curves
// are traced within the axes that are drawn. Plotly gets that figure once the slider rests.
(() => {
  const limfb = (window.limfb ??= {});
  const MARK = " (operating point)";
  const onShow = new WeakMap();
  let moving = null;

  const drawnPlots = () => [...document.querySelectorAll(".js-plotly-plot")].filter((plot) => onShow.has(plot));
  const traceOf = (part) => part.closest(".trace").__data__[0].trace;
  const isDefined = ([across, down]) => Number.isFinite(across + down);

  /** Returns a trace's points in pixels, where its lines are straight whatever the axes. */
  function placesOf({ x, y }, { xaxis, yaxis }) {
    return x.map((value, index) => [xaxis.c2p(value ?? NaN), yaxis.c2p(y[index] ?? NaN)]);
  }

  function fits([across, down], { xaxis, yaxis }) {
    return across > -1 && across < xaxis._length + 1 && down > -1 && down < yaxis._length + 1;
  }

  /** An upright rule goes with the link's own operating point. */
  function put(plot, point, [across, down]) {
    const trace = traceOf(point);
    const [left, top] = placesOf(trace, plot._fullLayout)[point.__data__.i];
    point.style.translate = `${across - left}px ${down - top}px`;
    if (isOwnMark(trace) && plot.layout.shapes?.[0]?.yref === "paper") {
      plot.querySelector(".shape-group")?.style.setProperty("translate", `${across - left}px`);
    }
  }

  const isOwnMark = ({ name }) => name.endsWith(MARK) && !name.startsWith("Pinned");

  function heightAt(places, across) {
    const endsSegmentOverIt = ([end], i) => i > 0 && (end - across) * (places[i - 1][0] - across) <= 0;
    const after = places.findIndex(endsSegmentOverIt);
    if (after < 0) return NaN;
    const [[left, from], [right, to]] = places.slice(after - 1);
    return from + ((to - from) * (across - left)) / (right - left || 1);
  }

  /** pages/shared/style.py says how a plot's x follows a slider. */
  function slide(plot, { unit, value }) {
    const { data, layout } = onShow.get(plot);
    const { factors, power } = layout.meta?.follows ?? {};
    if (!factors?.[unit]) return;
    const across = plot._fullLayout.xaxis.c2p(factors[unit] * value ** power);
    for (const point of plot.querySelectorAll(".scatterlayer .point")) {
      if (!isOwnMark(traceOf(point))) continue;
      const curve = data.find(({ name }) => name + MARK === traceOf(point).name);
      const place = [across, heightAt(placesOf(curve, plot._fullLayout), across)];
      if (fits(place, plot._fullLayout)) put(plot, point, place);
    }
  }

  /** Returns as text all of a figure that only Plotly can change. Its curves' ends set the x axis. */
  function frameOf({ data, layout }) {
    const looks = data.map(({ x, y, base, error_x, error_y, customdata, ...look }) => [
      look,
      base ? y : look.line && [x[0], x.at(-1)],
    ]);
    const shapes = layout.shapes?.filter(({ yref }) => yref !== "paper");
    return JSON.stringify([looks, { ...layout, shapes, annotations: layout.annotations?.length }]);
  }

  /** Redraws a waterfall's bars within their rows, and moves the label of each. */
  function retraceWaterfall(plot, { data: [{ x, base }], layout }) {
    const { xaxis } = plot._fullLayout;
    const [bars, labels] = [".barlayer .point path", ".annotation"].map((part) => plot.querySelectorAll(part));
    if (bars.length !== x.length || labels.length !== x.length || ![...x, ...base].every(Number.isFinite)) return false;
    return layout.annotations.every(({ x: end, text }, row) => {
      const [, top, bottom] = bars[row].getAttribute("d").match(/^M[^,]+,([^V]+)V([^H]+)H/) ?? [];
      if (!top) return false; // Plotly has left out a bar of no length.
      bars[row].setAttribute("d", `M${xaxis.c2p(base[row])},${top}V${bottom}H${xaxis.c2p(base[row] + x[row])}V${top}Z`);
      labels[row].style.translate = `${xaxis.c2p(end) - xaxis.c2p(plot.layout.annotations[row].x)}px`;
      labels[row].querySelector("text").textContent = text;
      return true;
    });
  }

  /** Redraws one trace's line or points at these places. Says whether they fit what is drawn. */
  function retrace(plot, group, places) {
    const [defined, points] = [places.filter(isDefined), group.querySelectorAll(".point")];
    const [line, ...others] = group.querySelectorAll(".js-line");
    if (!defined.every((place) => fits(place, plot._fullLayout))) return false;
    if (line) {
      const steps = places.map((place, i) => {
        if (!isDefined(place)) return "";
        const continuesLine = i > 0 && isDefined(places[i - 1]);
        return `${continuesLine ? "L" : "M"}${place}`;
      });
      line.setAttribute("d", steps.join(""));
      return others.length === 0;
    }
    if (points.length !== defined.length) return false;
    points.forEach((point, index) => put(plot, point, defined[index]));
    return true;
  }

  function release(plot) {
    for (const part of plot.querySelectorAll(".point, .shape-group")) part.style.translate = "";
  }

  limfb.sliding = {
    isOwnMark,

    /** Plotly is about to draw `figure`. */
    handOver(plot, figure) {
      onShow.set(plot, figure);
      release(plot);
    },

    /** Shows `figure` within the axes that are drawn, and says whether that was possible. */
    trace(plot, figure) {
      const isWaterfall = Boolean(figure.data[0].base && figure.layout.annotations);
      if (!(figure.layout.meta?.follows || isWaterfall) || !onShow.has(plot)) return false;
      if (frameOf(figure) !== frameOf(onShow.get(plot))) return false;
      onShow.set(plot, figure);
      if (isWaterfall) return retraceWaterfall(plot, figure);
      return [...plot.querySelectorAll(".scatterlayer .trace")].every((group) =>
        retrace(plot, group, placesOf(figure.data[traceOf(group).index], plot._fullLayout)),
      );
    },

    /** With no argument, it repeats the last move on plots that an older answer has drawn. */
    follow(to = moving) {
      moving = to;
      if (to) for (const plot of drawnPlots()) slide(plot, to);
    },

    /** The server has answered the last move. */
    stop() {
      if (moving) drawnPlots().forEach(release);
      moving = null;
    },
  };
})();
