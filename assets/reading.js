// How a series was read, or could be: a menu for each axis, and a plot of its correlation in time.
(() => {
  const limfb = (window.limfb ??= {});
  const AXES = {
    time: "Time", rx: "Rx antenna", tx: "Tx antenna", subcarrier: "Subcarrier", path: "Path", user: "User",
    drop: "Drop", batch: "Batch", receiver: "Receiver", transmitter: "Transmitter", part: "Re and im",
  }; // prettier-ignore
  const WHOLE = ["time", "rx", "tx", "part"];
  const CLOCKS = { "": "As named, or s", s: "s", ms: "ms", us: "µs", ns: "ns", none: "Ignore them" };

  const { make } = limfb;

  function menu(options, value, ariaLabel) {
    const entries = Object.entries(options).map(([name, label]) => new Option(label, name, false, name === value));
    return make("select", { ariaLabel }, ...entries);
  }

  /** Along true time the correlation falls slowly from 1. Along antennas or drops it falls at once. */
  function preview({ preview: sizes }) {
    const { svg } = limfb;
    const frame = svg("svg", {
      class: "preview", viewBox: `0 -0.1 ${Math.max(sizes.length - 1, 1)} 1.2`, preserveAspectRatio: "none",
      role: "img", "aria-label": `The correlation against time, up to ${sizes.length - 1} samples apart`,
    }); // prettier-ignore
    frame.append(svg("polyline", { points: sizes.map((size, at) => `${at},${1 - size}`).join(" ") }));
    return frame;
  }

  /** `choose` gets the value for `axes`. With `wide`, all subcarriers are kept unless one is picked. */
  function editor(reading, choose, wide) {
    const rows = reading.axes.map(([name, length], index) => {
      const role = menu(AXES, name, `Axis ${index + 1}, of length ${length}`);
      const pick = make("input", { ariaLabel: `Index on axis ${index + 1}`, value: reading.picks[name] ?? "" });
      const follow = () => {
        pick.hidden = WHOLE.includes(role.value) || length === 1;
        pick.placeholder = { path: "sum", drop: "all" }[role.value] ?? "first";
      };
      if (wide && name === "subcarrier" && length > 1) pick.value ||= "all";
      role.onchange = () => {
        pick.value = ["subcarrier", "user"].includes(role.value) ? "all" : "";
        follow();
      };
      follow();
      const item = () => role.value + (!pick.hidden && pick.value.trim() ? `=${pick.value.trim()}` : "");
      return { item, line: make("div", { className: "axis" }, make("span", {}, `${length} ×`), role, pick) };
    });
    const clock = "clock" in reading ? [menu(CLOCKS, reading.clock, "Unit of the time stamps")] : [];
    const read = () => {
      const stated = clock.filter(({ value }) => value).map(({ value }) => `clock=${value}`);
      choose([...rows.map(({ item }) => item()), ...stated].join(","));
    };
    return make(
      "div",
      { className: "reading" },
      ...rows.map(({ line }) => line),
      ...clock.map((units) => make("div", { className: "axis" }, make("span", {}, "Stamps"), units)),
      make("button", { onclick: read }, "Read it so"),
    );
  }

  limfb.reading = { preview, editor };
})();
