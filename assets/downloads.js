// Saves a plot as an image, or the very numbers that it shows as CSV.
(() => {
  const actions = ((window.limfb ??= {}).actions ??= {});

  const plotOf = (button) => document.querySelector(`#plot-${button.dataset.plot} .js-plotly-plot`);
  const withoutTags = (text) => text.replace(/<sub>/g, "_").replace(/<[^>]*>/g, "");

  function cell(value) {
    if (typeof value !== "string") return value ?? "";
    // A spreadsheet would run text that starts like a formula.
    const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
    return `"${text.replaceAll('"', '""')}"`;
  }

  function rowsOf({ data, layout }) {
    const title = (axis) => withoutTags(layout[axis]?.title?.text ?? axis);
    if (data[0]?.type === "heatmap") {
      const [{ name, x, y, z }] = data;
      const corner = `${name}: ${title("yaxis")} (rows), ${title("xaxis")} (columns)`;
      return [[corner, ...x], ...z.map((row, index) => [y[index], ...row])];
    }
    if (data[0]?.orientation === "h") {
      return [["Part", title("xaxis")], ...data[0].y.map((label, index) => [label, data[0].x[index]])];
    }
    const measures = [title("yaxis"), ...(layout.yaxis2 ? [title("yaxis2")] : [])];
    const notes = (trace, index) => (trace.hovertemplate && trace.text ? [trace.text[index]] : []);
    const nameOf = ({ name, meta }) => withoutTags(meta ? `${name}, ${meta}` : name);
    const head = ["Series", title("xaxis").replace(/, K = .*/, ""), measures.join(" or ")];
    const body = data.flatMap((trace) =>
      trace.x.map((x, index) => [nameOf(trace), x, trace.y[index], ...notes(trace, index)]),
    );
    return [body.some((row) => row.length > 3) ? [...head, "Design"] : head, ...body];
  }

  function save(blob, name) {
    const link = Object.assign(document.createElement("a"), {
      href: URL.createObjectURL(blob),
      download: name,
    });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 10000);
  }

  actions.saveCSV = (button) => {
    const lines = rowsOf(plotOf(button)).map((row) => `${row.map(cell).join(",")}\r\n`);
    save(new Blob(["\ufeff", ...lines], { type: "text/csv" }), `limfb-${button.dataset.plot}.csv`);
  };

  actions.savePNG = (button) => {
    const { data, layout } = plotOf(button);
    const onWhite = { data, layout: { ...layout, paper_bgcolor: "white" } };
    const filename = `limfb-${button.dataset.plot}`;
    Plotly.downloadImage(onWhite, { format: "png", width: 800, height: 500, scale: 2, filename });
  };
})();
