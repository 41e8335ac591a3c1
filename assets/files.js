// Makes a plot into a file: a picture for a slide or a review, or its numbers as tidy CSV.
(() => {
  const limfb = (window.limfb ??= {});
  const SLIDE = { width: 1280, height: 720 };
  const IN_REVIEW = { width: 860, height: 380 };
  const [CAPTION_LETTERS, LINK_LETTERS] = [135, 140];
  const [INK, GREY_INK] = ["#18202c", "#4a5361"];
  // Plotly reads tags, entities and %{…} in any text.
  const asText = (text) => text.replace(/[&<>%$]/g, (letter) => `&#${letter.charCodeAt(0)};`);

  function cell(value) {
    if (typeof value !== "string") return value ?? "";
    // A spreadsheet would run text that starts like a formula.
    const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
    return `"${text.replaceAll('"', '""')}"`;
  }

  function slideOf({ plot: { data, layout }, title, caption: words, address, version }) {
    // A line never ends in a number, whose unit would begin the next.
    const lines = new RegExp(`\\S.{0,${CAPTION_LETTERS}}(?:$|(?<![\\d×])(?=\\s))|\\S+`, "g");
    const caption = words.match(lines) ?? [];
    const origin = `limfb ${version} · ${address}`.match(new RegExp(`.{1,${LINK_LETTERS}}`, "g"));
    // It hangs from the right corner, as long labels may widen the left margin.
    const place = { xref: "paper", yref: "paper", x: 1, y: 0, xanchor: "right", yanchor: "top", yshift: -76 };
    const look = { align: "right", showarrow: false, font: { size: 12, color: GREY_INK } };
    const signature = { text: origin.map(asText).join("<br>"), ...place, ...look };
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
      annotations: [...(layout.annotations ?? []), signature],
      paper_bgcolor: "white",
      font: { family: "Inter, Arial, sans-serif", size: 20, color: INK },
      margin: { l: 120, r: 40 + 2 * layout.margin.r, t: 92 + 22 * caption.length + 34 * legendRows, b: 88 + 16 * origin.length },
      title: {
        text: asText(title),
        font: { size: 28, weight: 600 },
        subtitle: { text: caption.map(asText).join("<br>"), font: { size: 16, color: GREY_INK } },
        x: 0.025,
        y: 0.94,
      },
    });
    return { data, layout };
  }

  limfb.files = {
    /** Returns an excerpt's `rows` as the text of a CSV file. */
    table({ rows: [head, ...rows], address, version }) {
      const all = [[...head, "Link", "Release"], ...rows.map((row) => [...row, address, version])];
      return `\ufeff${all.map((row) => `${row.map(cell).join(",")}\r\n`).join("")}`;
    },

    async slide(plot, format) {
      const options = { ...SLIDE, format, scale: format === "png" ? 1.5 : 1, imageDataOnly: true };
      const image = await Plotly.toImage(slideOf(plot), options);
      if (format === "svg") return new Blob([image], { type: "image/svg+xml" });
      return new Blob([Uint8Array.from(atob(image), (letter) => letter.charCodeAt(0))], { type: "image/png" });
    },

    /** Returns a figure as the data URL of an SVG, for a review that prints its caption beside it. */
    async still(figure) {
      await limfb.plots.loaded();
      const { data, layout } = structuredClone(figure);
      const height = IN_REVIEW.height + (layout.yaxis2 && !layout.grid ? 120 : 0);
      const font = { ...layout.font, family: "Inter, Arial, sans-serif" };
      return Plotly.toImage({ data, layout: { ...layout, font } }, { ...IN_REVIEW, height, format: "svg" });
    },
  };
})();
