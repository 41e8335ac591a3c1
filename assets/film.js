// Draws the film of one drop as SVG: the two beams in a frame, and the strip of the whole drop.
//
// Its colours are attributes and suit both themes, so that a still can stand alone in a review.
(() => {
  const limfb = (window.limfb ??= {});
  const [USED, BEST, REPORT, GREY, LOST] = ["#2b7de0", "#dd6b20", "#14997d", "#858d99", "#d6336c"];
  const SLOT_COLOURS = { D: USED, S: GREY, U: REPORT };
  const HEIGHT = 270;
  const [LEFT, RIGHT] = [84, 10]; // The strip's margins. 09-player.css lines the scrubber up with them.
  const ROWS = { top: 18, bottom: 116, delay: 136, pilot: 152, report: 176, use: 200, slots: 224, axis: 256 };
  const LEAST_GAP = 5; // Reports that lie closer than so many pixels are not drawn one by one.
  const MOST_REPORTS = 4000;
  const AS_GOOD = 0.995;

  const svg = (...parts) => limfb.svg(...parts);
  const text = (x, y, words, look = {}) => svg("text", { x, y, fill: "currentColor", ...look }, words);
  const line = (x1, y1, x2, y2, stroke, look = {}) => svg("line", { x1, y1, x2, y2, stroke, ...look });
  const picture = (width, label, ...parts) =>
    svg("svg", { width, height: HEIGHT, role: "img", "aria-label": label, "font-size": 12 }, ...parts.flat(3));
  const rounded = (value, digits = 3) => `${Number(value.toPrecision(digits))}`;
  const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

  function read(script) {
    const film = JSON.parse(script);
    for (const name of ["channel", "best", "used"]) film[name] = bytesOf(film[name]);
    const kept = film.rateUsed.map((rate, frame) => (rate === null ? Infinity : rate / film.rateBest[frame]));
    return { ...film, length: film.times.at(-1) || 1, stalest: Math.max(kept.indexOf(Math.min(...kept)), 0) };
  }

  const pilotOf = (film, report) => film.firstPilot + report * film.period;
  const arrives = (film, report) => film.sent[report] !== false && !film.lost[report];

  /** Returns the number of the report in use at a time, which is below 0 if it came before the film. */
  function reportInUse(film, time) {
    let report = Math.floor((time - film.delay - film.firstPilot) / film.period + 1e-9);
    while (report >= 0 && !arrives(film, report)) report -= 1;
    return report;
  }

  function story(film, frame) {
    const [time, used, best] = [film.times[frame], film.rateUsed[frame], film.rateBest[frame]];
    if (used === null) return "There is no beam in use yet, or the recording has a gap here.";
    const report = reportInUse(film, time);
    const age = report < 0 ? "before this film began" : `${rounded(time - pilotOf(film, report))} ms ago`;
    const outcome =
      used >= AS_GOOD * best
        ? "It is still as good as the best."
        : `It now gives ${Math.round((100 * used) / best)}% of the best beam’s rate.`;
    return `The beam in use was chosen on the channel as it was ${age}. ${outcome}`;
  }

  function shapeOf(film, name, frame) {
    const places = film[name].length / film.times.length;
    return [...film[name].subarray(frame * places, (frame + 1) * places)].map((size) => size / 255);
  }

  /** Draws each shape as a lobe, around a transmitter at the bottom. */
  function overAzimuth(film, frame, width) {
    const [x, y] = [width / 2, HEIGHT - 26];
    const radius = Math.min(width / 2 - 26, y - 64);
    const at = (azimuth, size) => {
      const angle = (azimuth * Math.PI) / 180;
      return [x + radius * size * Math.sin(angle), y - radius * size * Math.cos(angle)];
    };
    const lobe = (name, look) => {
      const outline = shapeOf(film, name, frame).map((size, place) => at(film.azimuths[place], size));
      return svg("polygon", { points: [[x, y], ...outline].join(" "), "stroke-linejoin": "round", ...look });
    };
    const spokes = [-90, -60, -30, 0, 30, 60, 90].map((azimuth) => {
      const [across, down] = at(azimuth, 1 + 13 / radius);
      const label = text(across, down + 3, `${azimuth}°`.replace("-", "−"), { "text-anchor": "middle", "font-size": 10 });
      return [line(x, y, ...at(azimuth, 1), GREY, { opacity: 0.3 }), label];
    });
    return [
      spokes,
      lobe("channel", { fill: GREY, opacity: 0.22 }),
      lobe("used", { fill: USED, "fill-opacity": 0.5, stroke: USED, "stroke-width": 1.5 }),
      lobe("best", { fill: "none", stroke: BEST, "stroke-width": 2.5, "stroke-dasharray": "6 3" }),
      svg("rect", { x: x - 14, y, width: 28, height: 5, rx: 2, fill: "currentColor" }),
      text(x, y + 19, "Transmitter", { "text-anchor": "middle" }),
    ];
  }

  function overCodebook(film, frame, width) {
    const [floor, tallest] = [HEIGHT - 26, HEIGHT - 80];
    const bars = (name, look) =>
      shapeOf(film, name, frame).map((size, place, { length }) => {
        const [step, height] = [width / length, size * tallest];
        const bar = { x: (place + 0.1) * step, y: floor - height, width: 0.8 * step, height };
        return size ? svg("rect", { ...bar, ...look }) : [];
      });
    const title = film.codewords ? "Beams of the codebook" : "DFT beams";
    return [
      film.codewords ? bars("channel", { fill: GREY, opacity: 0.3 }) : [],
      bars("used", { fill: USED }),
      bars("best", { fill: "none", stroke: BEST, "stroke-width": film.codewords ? 2.5 : 1.5 }),
      text(width / 2, floor + 19, title, { "text-anchor": "middle" }),
    ];
  }

  /** The two rates stand above the beams as bars, which are also the legend. */
  function beams(film, frame, width) {
    const highest = Math.max(...film.rateBest, ...film.rateUsed) || 1;
    const gauge = (y, name, rate, colour) => [
      text(0, y + 11, name, { "font-weight": 600 }),
      svg("rect", { x: 110, y, width: ((width - 190) * rate) / highest, height: 13, rx: 2, fill: colour }),
      text(width, y + 11, rate === null ? "–" : `${rate.toFixed(2)} b/s/Hz`, { "text-anchor": "end" }),
    ];
    return picture(
      width,
      "The beam in use beside the best one",
      gauge(2, "Best beam now", film.rateBest[frame], BEST),
      gauge(22, "Beam in use", film.rateUsed[frame], USED),
      (film.azimuths ? overAzimuth : overCodebook)(film, frame, width),
    );
  }

  const placer = (film, width) => (time) => LEFT + ((width - LEFT - RIGHT) * time) / film.length;

  function rateCurves(film, place) {
    const known = [...film.rateBest, ...film.rateUsed].filter((rate) => rate !== null);
    const [low, high] = [Math.floor(2 * Math.min(...known)) / 2, Math.floor(2 * Math.max(...known) + 1) / 2];
    const height = (rate) => ROWS.bottom - ((ROWS.bottom - ROWS.top) * (rate - low)) / (high - low);
    const pointsOf = (rates) => rates.map((rate, frame) => rate !== null && [place(film.times[frame]), height(rate)]);
    const path = (points) => points.map((point, i) => (point ? `${points[i - 1] ? "L" : "M"}${point}` : "")).join("");
    const [best, used] = [pointsOf(film.rateBest), pointsOf(film.rateUsed)];
    const gap = [...best, ...used.map((point, frame) => point || best[frame]).reverse()];
    return [
      [low, high].map((rate) => [
        line(LEFT, height(rate), place(film.length), height(rate), GREY, { opacity: 0.3 }),
        text(LEFT - 8, height(rate) + 4, `${rate}`, { "text-anchor": "end" }),
      ]),
      text(0, 68, "Rate", { "font-weight": 600 }),
      text(0, 83, "b/s/Hz"),
      text(place(film.length), 11, "The shaded gap is the rate that is lost", { "text-anchor": "end", "font-size": 11 }),
      svg("polygon", { points: gap.join(" "), fill: BEST, opacity: 0.18 }),
      svg("path", { d: path(best), fill: "none", stroke: BEST, "stroke-width": 2, "stroke-dasharray": "6 3" }),
      svg("path", { d: path(used), fill: "none", stroke: USED, "stroke-width": 2 }),
    ];
  }

  /** Draws one report's way from its pilot to the start of its use. */
  function wayOf(film, report, place, look) {
    const pilot = pilotOf(film, report);
    const [start, sent, used] = [0, film.reportAfter, film.delay].map((after) => place(pilot + after));
    const ends = [[start, ROWS.pilot], [sent, ROWS.report], ...(arrives(film, report) ? [[used, ROWS.use - 7]] : [])];
    return svg("polyline", { points: ends.join(" "), fill: "none", stroke: REPORT, ...look });
  }

  function useOf(film, report, place, look) {
    let next = report + 1;
    while (!arrives(film, next)) next += 1;
    const [from, to] = [report, next].map((each) => place(pilotOf(film, each) + film.delay));
    const x = report < 0 ? Math.min(from, LEFT) : from;
    return svg("rect", { x, y: ROWS.use - 7, width: Math.max(to - x - 2, 1.5), height: 14, rx: 2, fill: USED, ...look });
  }

  function reportMark(film, report, place) {
    const [x, y] = [place(pilotOf(film, report) + film.reportAfter), ROWS.report];
    if (film.sent[report] === false) return svg("circle", { cx: x, cy: y, r: 3, fill: "none", stroke: GREY });
    if (film.lost[report]) return svg("path", { d: `M${x - 4},${y - 4}l8,8m0,-8l-8,8`, stroke: LOST, "stroke-width": 2 });
    return svg("path", { d: `M${x},${y - 5}l5,5l-5,5l-5,-5z`, fill: REPORT });
  }

  /** Returns the numbers of the reports from the one in use at the start to the last that was made. */
  function reportsOnShow(film) {
    const first = Math.floor((-film.delay - film.firstPilot) / film.period + 1e-9);
    const last = Math.min(Math.floor((film.length - film.firstPilot) / film.period), film.sent.length - 1);
    return Array.from({ length: Math.min(last - first + 1, MOST_REPORTS) }, (_, index) => first + index);
  }

  function reports(film, place) {
    if (place(film.period) - LEFT < LEAST_GAP) {
      const band = (y, fill) => svg("rect", { x: LEFT, y: y - 4, width: place(film.length) - LEFT, height: 8, fill, opacity: 0.3 });
      return [band(ROWS.pilot, GREY), band(ROWS.report, REPORT), band(ROWS.use, USED)];
    }
    const numbers = reportsOnShow(film);
    const used = new Set([reportInUse(film, 0), ...numbers.filter((report) => arrives(film, report))]);
    return [
      numbers.filter((report) => film.sent[report] !== false).map((report) => wayOf(film, report, place, { opacity: 0.35 })),
      film.pilots.map((time) => svg("circle", { cx: place(time), cy: ROWS.pilot, r: 3.5, fill: GREY })),
      numbers.map((report) => reportMark(film, report, place)),
      [...used].map((report) => useOf(film, report, place, { opacity: 0.3 })),
    ];
  }

  function slots(film, place) {
    const { length, letters } = film.slots;
    const width = place(length) - LEFT;
    if (width < 1) return text(LEFT, ROWS.slots + 4, `Too narrow to draw: ${length} ms each`, { "font-size": 11 });
    const first = Math.floor(-film.firstPilot / length + 1e-9);
    return Array.from({ length: Math.ceil(film.length / length) + 1 }, (_, index) => {
      const [x, letter] = [place(film.firstPilot + (first + index) * length), letters[(first + index) % letters.length]];
      const look = { fill: SLOT_COLOURS[letter] ?? GREY, opacity: letter === "U" ? 0.8 : 0.3 };
      const slot = svg("rect", { x, y: ROWS.slots - 7, width: width - Math.min(width / 4, 1), height: 14, ...look });
      const hasRoom = letter && width >= 9;
      return [slot, hasRoom ? text(x + width / 2, ROWS.slots + 3, letter, { "text-anchor": "middle", "font-size": 9 }) : []];
    });
  }

  function timeAxis(film, place) {
    const most = Math.max((place(film.length) - LEFT) / 70, 2);
    const decade = 10 ** Math.floor(Math.log10(film.length / most));
    const step = decade * [1, 2, 5, 10].find((size) => film.length / (size * decade) <= most);
    return Array.from({ length: Math.floor((0.97 * film.length) / step) + 1 }, (_, index) =>
      text(place(index * step), ROWS.axis - 8, rounded(index * step), { "text-anchor": "middle" }),
    );
  }

  function strip(film, width) {
    const place = placer(film, width);
    const title = (row, words) => text(0, row + 4, words, { "font-weight": 600 });
    // An inner SVG cuts off what lies before the film's start or after its end.
    const span = { x: LEFT, width: width - LEFT - RIGHT, height: HEIGHT };
    const events = svg(
      "svg",
      { ...span, viewBox: `${LEFT} 0 ${span.width} ${HEIGHT}` },
      ...[reports(film, place), film.slots ? slots(film, place) : []].flat(3),
      svg("g", { class: "now" }),
    );
    const fates = reportsOnShow(film).filter((report) => pilotOf(film, report) + film.reportAfter >= 0);
    const key = [
      fates.some((report) => film.lost[report]) && "✕ is a lost report",
      fates.some((report) => film.sent[report] === false) && "○ is one held back",
      film.slots?.letters && place(film.slots.length) - LEFT >= 1 && "green slots are uplink",
    ].filter(Boolean);
    return picture(
      width,
      "The two rates in time, above each pilot, report and period of use",
      rateCurves(film, place),
      title(ROWS.pilot, film.words.pilot),
      title(ROWS.report, "Report"),
      text(place(film.length), HEIGHT - 3, key.join(" · "), { "text-anchor": "end", "font-size": 10 }),
      title(ROWS.use, "In use"),
      film.slots ? title(ROWS.slots, "Slots") : [],
      title(ROWS.axis - 12, "Time (ms)"),
      timeAxis(film, place),
      events,
    );
  }

  /** Brackets the time from a report's pilot to its first use. */
  function delayOf(film, report, place) {
    const [from, to] = [0, film.delay].map((after) => place(pilotOf(film, report) + after));
    const bracket = { d: `M${from},${ROWS.delay + 8}v-4H${to}v4`, fill: "none", stroke: REPORT, "stroke-width": 1.5 };
    const label = text(Math.min(Math.max(from, LEFT), place(film.length) - 90), ROWS.delay, `delay ${rounded(film.delay)} ms`, { "font-size": 11 });
    return [svg("path", bracket), label];
  }

  /** Marks the present on a strip, and the way by which the beam in use has come. */
  function movePlayhead(drawn, film, frame) {
    const [time, place] = [film.times[frame], placer(film, drawn.getAttribute("width"))];
    const report = reportInUse(film, time);
    const inUse = [wayOf(film, report, place, { "stroke-width": 2.5 }), useOf(film, report, place), ...delayOf(film, report, place)];
    const playhead = line(place(time), ROWS.top - 3, place(time), ROWS.slots + 9, "currentColor", { "stroke-width": 1.5 });
    drawn.querySelector(".now").replaceChildren(...(film.rateUsed[frame] === null ? [] : inUse), playhead);
  }

  /** Returns the frame in which the beam is stalest, as an SVG that needs no page around it. */
  function still(script) {
    const film = read(script);
    const [left, right] = [beams(film, film.stalest, 330), strip(film, 540)];
    movePlayhead(right, film, film.stalest);
    left.setAttribute("y", 28);
    right.setAttribute("y", 28);
    right.setAttribute("x", 360);
    const look = { color: "#18202c", "font-family": "Inter, Arial, sans-serif", "font-size": 12 };
    const words = [text(0, 14, story(film, film.stalest), { "font-size": 14 }), text(0, HEIGHT + 46, film.words.picture)];
    const frame = { width: 920, height: HEIGHT + 72, viewBox: `-10 -10 920 ${HEIGHT + 72}` };
    return new XMLSerializer().serializeToString(svg("svg", { ...frame, ...look }, ...words, left, right));
  }

  limfb.film = { read, story, beams, strip, movePlayhead, still };
})();
