// Sends a file to the server, and asks the user when it can be read in more than one way.
// What it says of a file stays only while that file is the one in use. A reading that the link
// refuses is deleted again, and so is one that another replaces before the user has done anything
// with it. Names from the file reach the page only through textContent.
(() => {
  const limfb = (window.limfb ??= {});
  const isWideband = ({ axes }) => axes.some(([name, length]) => name === "subcarrier" && length > 1);
  const make = (...parts) => limfb.make(...parts);
  const MOST_CHOICES = 4; // The menus reach the others.

  let inUse = {}; // The id and name of the link's recording and codebook.
  let link = { given: [], values: {} };
  // By kind: the upload that the dialogue is about, whether it `isNew` to the server, whether the
  // link `hasTaken` it, the id of any reading that it `replaces`, and a way to `swap` its antennas.
  let latest = {};
  let rateHome = null;

  const placeFor = (kind) => document.querySelector(`[data-upload=${kind}]`);
  const typedRate = () => (link.given.includes("rate_hz") ? link.values.rate_hz : undefined);

  function say(place, text, className = "") {
    const message = make("p", { textContent: text, className });
    place.lastChild.replaceChildren(...(text ? [message] : []));
  }

  /**
   * Sends a file with these `options`, and on success makes the further `edits`. When it is read
   * again, `earlier` is the last attempt: its `reading` leaves the menus there after a refusal.
   */
  async function upload(place, file, options = {}, { edits = {}, earlier = {} } = {}) {
    const { upload: kind, limit } = place.dataset;
    if (file.size > limit) {
      return say(place, `${file.name} is larger than the limit of ${limit / 2 ** 20} MiB.`, "problem");
    }
    say(place, `Reading ${file.name}…`);
    const address = limfb.siteAddress(`api/uploads/${kind}`);
    const isSized = kind === "codebook" && link.given.some((name) => name === "nt" || name === "panel");
    address.search = new URLSearchParams({ name: file.name.slice(0, 200), ...(isSized && { nt: link.values.nt }), ...options });
    const again = (more, attempt = earlier) => upload(place, file, { ...options, ...more }, { earlier: attempt });
    let response, answer;
    try {
      response = await fetch(address, { method: "POST", body: file });
      answer = await response.json();
    } catch {
      const cause = response ? `was refused with status ${response.status}` : "did not get through";
      return say(place, `The upload ${cause}.`, "problem");
    }
    if (response.status === 503) {
      say(place, "The server is busy. Trying again…");
      setTimeout(() => place.isConnected && upload(place, file, options, { edits, earlier }), 2000);
    } else if (response.ok) {
      // The stored notes are those of the first file that had these numbers.
      say(place, answer.key || earlier.id ? "" : `These numbers were stored already. ${answer.notes.join(" ")}`);
      use(kind, answer, { edits, isSameFile: Boolean(earlier.id) && earlier.id === inUse[kind]?.id });
      const choose = (axes) => again({ axes }, answer);
      if (answer.reading) (kind === "trace" ? showReading : showLayout)(place, answer.reading, choose);
    } else if (answer.choices) {
      ask(place, answer, (value, reading) => again({ [answer.option]: value }, { ...earlier, reading }));
    } else {
      const { reading } = earlier;
      say(place, answer.error, "problem");
      if (reading?.axes && !reading.is_split) place.lastChild.append(limfb.reading.editor(reading, (axes) => again({ axes })));
      if (options.axes || /\baxes\b/.test(answer.error)) place.lastChild.append(otherAxes((axes) => again({ axes }), options.axes));
    }
  }

  /** Puts a stored upload into the link. Another reading of the same file keeps its sample rate. */
  function use(kind, { id, key }, { edits = {}, isSameFile = false }) {
    if (key) limfb.uploadList.remember(id, { key });
    const last = latest[kind];
    const wasOnlyTried = isSameFile && last?.isNew && last.id === inUse[kind].id;
    const replaces = wasOnlyTried && last.id !== id ? last.id : null;
    latest[kind] = { id, isNew: Boolean(key) || (wasOnlyTried && !replaces), replaces };
    const rate = isSameFile && kind === "trace" && typedRate();
    limfb.state.edit({ [kind]: id, ...(rate && { rate_hz: rate }) }, { thenAlso: edits, replaces: Boolean(replaces) });
  }

  /** Follows the server's reply to these `edits`, for one kind of upload. */
  function follow(kind, reply, edits) {
    const [place, last] = [placeFor(kind), latest[kind]];
    if (!place || !last) return;
    if (inUse[kind]?.id === last.id) {
      if (last.replaces) limfb.uploadList.discard(last.replaces);
      if (last.hasTaken && Object.keys(edits).some((name) => name !== kind)) last.isNew = false;
      Object.assign(last, { hasTaken: true, replaces: null });
    } else if (edits[kind] === last.id && reply.rejected.includes(kind)) {
      if (last.isNew) limfb.uploadList.discard(last.id);
      delete latest[kind];
      const reason = `${reply.reasons[kind]} So this file is not used${last.isNew ? ", and not kept" : ""}.`;
      place.lastChild.prepend(make("p", { textContent: reason, className: "problem" }));
    } else if (last.hasTaken) {
      delete latest[kind];
      say(place, "");
    }
  }

  /** A recording's sample rate is asked for beside it, and the model's among the quiet controls. */
  function placeRate() {
    const [control, beside] = ["[data-control=rate_hz]", "#beside-recording"].map((it) => document.querySelector(it));
    if (!control || !beside || Boolean(inUse.trace) === beside.contains(control)) return;
    if (inUse.trace) control.before((rateHome = document.createComment("")));
    if (inUse.trace) beside.append(control);
    else rateHome.replaceWith(control);
  }

  function showLayout(place, { axes_text: inForce, choices }, choose) {
    const others = choices.filter(([axes]) => axes !== inForce);
    if (!others.length) return;
    const [, description] = choices.find(([axes]) => axes === inForce) ?? [null, inForce];
    const change = make("details", {}, make("summary", {}, `Read as ${description}. Change it`));
    const offer = ([axes, words]) => make("button", { className: "choice", onclick: () => choose(axes) }, words);
    change.append(make("div", { className: "reading" }, ...others.map(offer)));
    place.lastChild.append(change);
  }

  function showReading(place, reading, choose) {
    const axes = reading.axes.map(([name, length]) => `${name} ${length}`).join(", ");
    const change = make("details", {}, make("summary", {}, `Read as ${axes}. Change it`));
    change.append(...(reading.is_split ? [] : [limfb.reading.editor(reading, choose)]), otherAxes(choose, reading.axes_text));
    for (const { text, label, axes: mended } of reading.doubts ?? []) {
      const mend = mended ? [make("button", { onclick: () => choose(mended) }, label)] : [];
      place.lastChild.append(make("div", { className: "warning doubt" }, text, ...mend));
    }
    place.lastChild.append(limfb.reading.preview(reading), change);
    if (isWideband(reading) && !("subcarrier" in reading.picks)) {
      const onclick = () => choose(`${reading.axes_text},subcarrier=all`);
      place.lastChild.prepend(make("button", { onclick }, "Keep all subcarriers"));
    }
    if (reading.is_split) return; // Menus cannot say that one axis holds two.
    const names = reading.axes.map(([name]) => name);
    const stated = Object.entries({ ...reading.picks, clock: reading.clock }).filter(([, value]) => (value ?? "") !== "");
    const readAs = (items) => choose([...items, ...stated.map((pair) => pair.join("="))].join(","));
    if (reading.axes.some(([name, length]) => name === "batch" && length > 1) && !("batch" in reading.picks)) {
      const onclick = () => readAs(names.map((name) => (name === "batch" ? "drop" : name)));
      place.lastChild.prepend(make("button", { onclick }, "Pool the batch as drops"));
    }
    if (names.includes("rx")) latest.trace.swap = () => readAs(names.map((name) => ({ rx: "tx", tx: "rx" })[name] ?? name));
  }

  function ask(place, { doubt, option, choices, readings, hint: howToType }, choose) {
    const hint = readings ? " Each line is the correlation against time, which should fall slowly." : "";
    say(place, `${doubt}. Which is it?${hint}`, "warning");
    choices.slice(0, readings ? MOST_CHOICES : undefined).forEach(([value, label], index) => {
      const reading = readings?.[index];
      const isWide = reading && isWideband(reading);
      const onclick = () => choose(isWide ? `${value},subcarrier=all` : value, reading);
      const twice = value.match(/\b([rt]x),.*\b\1\b/);
      const remarks = [label, twice && `the ${twice[1]} axes form one array`, isWide && "keeps all subcarriers"];
      const words = [make("strong", {}, value), ` ${remarks.filter(Boolean).join("; ")}`];
      const line = reading ? [limfb.reading.preview(reading)] : [];
      place.lastChild.append(make("button", { className: "choice", onclick }, ...words, ...line));
    });
    if (readings) {
      const chooseAxes = (axes) => choose(axes, readings[0]);
      const whole = readings.find(({ is_split }) => !is_split);
      place.lastChild.append(...(whole ? [limfb.reading.editor(whole, chooseAxes, true)] : []), otherAxes(chooseAxes));
    }
    if (howToType) place.lastChild.append(make("p", { textContent: howToType }));
  }

  function otherAxes(choose, value = "") {
    const box = make("input", { value, placeholder: "or type them: time,subcarrier=3,rx,tx" });
    box.ariaLabel = "The order of the axes";
    box.onkeydown = ({ key }) => key === "Enter" && choose(box.value);
    return box;
  }

  limfb.uploads = {
    open() {
      [latest, inUse] = [{}, {}];
      for (const place of document.querySelectorAll("[data-upload]")) {
        const input = make("input", { type: "file", id: `file-${place.dataset.upload}` });
        input.onchange = () => {
          if (input.files.length) upload(place, input.files[0]);
          input.value = ""; // So that choosing the same file again, mended, is noticed.
        };
        place.replaceChildren(input, make("div", { className: "dialogue", ariaLive: "polite" }));
      }
    },

    show(reply, edits) {
      [inUse, link] = [reply.uploads, reply];
      if (inUse.codebook) limfb.uploadList.remember(inUse.codebook.id);
      if (inUse.trace) limfb.uploadList.remember(inUse.trace.id, typedRate() && { rate: typedRate() });
      for (const kind of Object.keys(latest)) follow(kind, reply, edits);
      placeRate();
    },

    /** Keeps the uploads in use even if they are read anew, as others may now depend on them. */
    adopt: () => Object.values(latest).forEach((last) => (last.isNew = false)),

    idsInUse: () => Object.values(inUse).map(({ id }) => id),
    namesInUse: () => Object.values(inUse).map(({ name }) => name),
  };

  (limfb.actions ??= {}).chooseRecording = () => {
    const input = document.getElementById("file-trace");
    input.scrollIntoView({ block: "center" }); // Any question about the file is asked there.
    input.click();
  };

  limfb.actions.swapAntennas = async () => {
    await limfb.state.settled();
    if (!inUse.trace) return;
    const withFile = latest.trace?.id === inUse.trace.id && latest.trace.swap; // That keeps the menus in step.
    if (withFile) return withFile();
    const response = await fetch(limfb.siteAddress(`api/uploads/trace/${inUse.trace.id}/swapped`), { method: "POST" });
    const answer = await response.json();
    say(placeFor("trace"), response.ok ? "" : answer.error, "problem");
    if (response.ok) use("trace", answer, { isSameFile: true });
  };

  limfb.actions.tryExample = async (button) => {
    const example = await fetch(limfb.siteAddress("api/example-series.npz"));
    const file = new File([await example.blob()], "example-series.npz");
    upload(placeFor("trace"), file, {}, { edits: limfb.editsOf(button) });
  };
})();
