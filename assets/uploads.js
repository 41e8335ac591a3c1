// Sends a file to the server, and asks the user when it can be read in more than one way.
// Names from the file reach the page only through textContent.
(() => {
  const limfb = (window.limfb ??= {});
  const isWideband = ({ axes }) => axes.some(([name, length]) => name === "subcarrier" && length > 1);
  const make = (...parts) => limfb.make(...parts);
  const MOST_CHOICES = 4; // The menus reach the others.

  function say(place, text, className = "") {
    const message = make("p", { textContent: text, className });
    place.lastChild.replaceChildren(...(text ? [message] : []));
  }

  /** `reading` is the last that the server gave, so that a refusal leaves the menus to try again. */
  async function upload(place, file, options = {}, edits = {}, reading = null) {
    const { upload: kind, limit } = place.dataset;
    if (file.size > limit) {
      return say(place, `${file.name} is larger than the limit of ${limit / 2 ** 20} MiB.`, "problem");
    }
    say(place, `Reading ${file.name}…`);
    const address = limfb.siteAddress(`api/uploads/${kind}`);
    address.search = new URLSearchParams({ name: file.name.slice(0, 200), ...options });
    const again = (more, last = reading) => upload(place, file, { ...options, ...more }, {}, last);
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
      setTimeout(() => place.isConnected && upload(place, file, options, edits, reading), 2000);
    } else if (response.ok) {
      say(place, "");
      limfb.state.edit({ [kind]: answer.id }, edits);
      if (answer.reading) showReading(place, answer.reading, (axes) => again({ axes }, answer.reading));
    } else if (answer.choices) {
      ask(place, answer, (value, chosen) => again({ [answer.option]: value }, chosen));
    } else {
      say(place, answer.error, "problem");
      if (reading && !reading.is_split) place.lastChild.append(limfb.reading.editor(reading, (axes) => again({ axes })));
      if (options.axes || /in axes/.test(answer.error)) place.lastChild.append(otherAxes((axes) => again({ axes })));
    }
  }

  function showReading(place, reading, choose) {
    const axes = reading.axes.map(([name, length]) => `${name} ${length}`).join(", ");
    const change = make("details", {}, make("summary", {}, `Read as ${axes}. Change it`));
    change.append(reading.is_split ? otherAxes(choose) : limfb.reading.editor(reading, choose));
    place.lastChild.append(limfb.reading.preview(reading), change);
    if (reading.is_split) return; // Menus cannot say that one axis holds two.
    const names = reading.axes.map(([name]) => name);
    const stated = Object.entries({ ...reading.picks, clock: reading.clock }).filter(([, value]) => (value ?? "") !== "");
    const readAs = (items) => choose([...items, ...stated.map((pair) => pair.join("="))].join(","));
    if (isWideband(reading) && !("subcarrier" in reading.picks)) {
      const onclick = () => readAs([...names, "subcarrier=all"]);
      place.lastChild.prepend(make("button", { onclick }, "Keep all subcarriers"));
    }
    if (reading.axes.some(([name, length]) => name === "batch" && length > 1) && !("batch" in reading.picks)) {
      const onclick = () => readAs(names.map((name) => (name === "batch" ? "drop" : name)));
      place.lastChild.prepend(make("button", { onclick }, "Pool the batch as drops"));
    }
    if (names.includes("rx")) change.swap = () => readAs(names.map((name) => ({ rx: "tx", tx: "rx" })[name] ?? name));
  }

  function ask(place, { doubt, option, choices, readings }, choose) {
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
  }

  function otherAxes(choose) {
    const box = make("input", { placeholder: "or type them: time,subcarrier=3,rx,tx" });
    box.ariaLabel = "The order of the axes";
    box.onkeydown = ({ key }) => key === "Enter" && choose(box.value);
    return box;
  }

  limfb.uploads = {
    open() {
      for (const place of document.querySelectorAll("[data-upload]")) {
        const input = make("input", { type: "file", id: `file-${place.dataset.upload}` });
        input.onchange = () => {
          if (input.files.length) upload(place, input.files[0]);
          input.value = ""; // So that choosing the same file again, mended, is noticed.
        };
        place.replaceChildren(input, make("div", { className: "dialogue", ariaLive: "polite" }));
      }
    },
  };

  (limfb.actions ??= {}).swapAntennas = async () => {
    await limfb.state.settled();
    const place = document.querySelector("[data-upload=trace]");
    const withFile = place.querySelector("details")?.swap; // That keeps the menus in step.
    if (withFile) return withFile();
    const id = encodeURIComponent(new URLSearchParams(location.search).get("trace"));
    const response = await fetch(limfb.siteAddress(`api/uploads/trace/${id}/swapped`), { method: "POST" });
    const answer = await response.json();
    say(place, response.ok ? "" : answer.error, "problem");
    if (response.ok) limfb.state.edit({ trace: answer.id });
  };

  limfb.actions.tryExample = async (button) => {
    const example = await fetch(limfb.siteAddress("api/example-series.npz"));
    const file = new File([await example.blob()], "example-series.npz");
    upload(document.querySelector("[data-upload=trace]"), file, {}, limfb.editsOf(button));
  };
})();
