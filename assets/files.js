// Makes a plot into a file: a picture for a slide, or the very numbers that it shows as tidy CSV.
(() => {
  const limfb = (window.limfb ??= {});
  const SLIDE = { width: 1280, height: 720 };
  const CAPTION_LETTERS = 135;
  const withoutTags = (text) => text.replace(/<sub>/g, "_").replace(/<[^>]*>/g, "");
  // Plotly reads tags, entities and %{…} in any text.
  const asText = (text) => text.replace(/[&<>%$]/g, (letter) => `&#${letter.charCodeAt(0)};`);

  function cell(value) {
    if (typeof value !== "string") return value ?? "";
    // A spreadsheet would run text that starts like a formula.
    const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
    return `"${text.replaceAll('"', '""')}"`;
  }

  /** Returns a CSV row for each point. The standard error is empty where none is estimated. */
  function rowsOf({ data, layout }) {
    const title = (axis) => withoutTags(layout.meta?.columns?.[axis] ?? layout[axis]?.title?.text ?? axis);
    const [{ type, name, orientation, x, y, z, error_x: errors }] = data;
    if (type === "heatmap") {
      const body = z.flatMap((row, up) => row.map((value, across) => [y[up], x[across], value, null]));
      return [[title("yaxis"), title("xaxis"), name, "Standard error"], ...body];
    }
    if (orientation === "h") {
      const body = y.map((label, index) => [label, x[index], errors.array[index]]);
      return [["Part", title("xaxis"), "Standard error"], ...body];
    }
    const measures = [title("yaxis"), ...(layout.yaxis2 && !layout.grid ? [title("yaxis2")] : [])];
    const described = data.some((trace) => trace.hovertemplate && trace.text);
    const nameOf = ({ name, meta }) => withoutTags(meta ? `${name}, ${meta}` : name);
    const head = ["Series", title("xaxis").replace(/, K = .*/, ""), measures.join(", or "), "Standard error"];
    const body = data.flatMap((trace) =>
      trace.x.map((x, index) => [
        nameOf(trace),
        x,
        trace.y[index],
        trace.error_y?.array[index],
        ...(described ? [trace.hovertemplate && trace.text?.[index]] : []),
      ]),
    );
    return [described ? [...head, "Design"] : head, ...body];
  }

  function slideOf({ figure: { data, layout }, title, caption: words }) {
    // A line never ends in a number, whose unit would begin the next.
    const lines = new RegExp(`\\S.{0,${CAPTION_LETTERS}}(?:$|(?<![\\d×])(?=\\s))|\\S+`, "g");
    const caption = words.match(lines) ?? [];
    const ink = "#18202c";
    for (const [name, axis] of Object.entries(layout)) {
      if (/^[xy]axis/.test(name)) Object.assign(axis, { automargin: true, title: { ...axis.title, standoff: 14 } });
    }
    for (const label of (layout.shapes ?? []).map((shape) => shape.label?.font)) {
      if (label) label.size = 17;
    }
    const marker = data.findLast(limfb.sliding.isOwnMark); // The main curve's is drawn last, on top.
    if (marker) Object.assign(marker, { name: "The setting above", showlegend: true, legendrank: 1500 });
    const entries = data.filter((trace) => trace.showlegend ?? trace.type !== "heatmap");
    for (const { texttemplate, textfont } of data) if (texttemplate) textfont.size = 22;
    const legendRows = layout.showlegend ? Math.ceil(entries.reduce((sum, { name }) => sum + name.length + 9, 0) / 105) : 0;
    Object.assign(layout, {
      paper_bgcolor: "white",
      font: { family: "Inter, Arial, sans-serif", size: 20, color: ink },
      margin: { l: 120, r: 40 + 2 * layout.margin.r, t: 92 + 22 * caption.length + 34 * legendRows, b: 80 },
      title: {
        text: asText(title),
        font: { size: 28, weight: 600 },
        subtitle: { text: caption.map(asText).join("<br>"), font: { size: 16, color: "#4a5361" } },
        x: 0.025,
        y: 0.94,
      },
    });
    return { data, layout };
  }

  limfb.files = {
    table({ figure, address }) {
      const lines = rowsOf(figure).map((row, index) => `${[...row, index ? address : "Link"].map(cell).join(",")}\r\n`);
      return new Blob(["\ufeff", ...lines], { type: "text/csv" });
    },

    async slide(plot, format) {
      const options = { ...SLIDE, format, scale: format === "png" ? 1.5 : 1, imageDataOnly: true };
      const image = await Plotly.toImage(slideOf(plot), options);
      if (format === "svg") return new Blob([image], { type: "image/svg+xml" });
      return new Blob([Uint8Array.from(atob(image), (letter) => letter.charCodeAt(0))], { type: "image/png" });
    },
  };
})();
