// Saves files, and prints. A file holds the final figures of the link that was on the page when it
// was asked for. So saving may have to wait, and it goes on while the user moves to other links.
(() => {
  const limfb = (window.limfb ??= {});
  const actions = (limfb.actions ??= {});
  const QUIET_MS = 200; // A shorter wait needs no message.
  const PROBLEM_MS = 10000;
  const BUSY_MS = 2000;
  const BETWEEN_FILES_MS = 120;

  const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
  const underWay = new Set();
  let lastSaved = Promise.resolve();

  /** Runs `work` on the page's link, and says meanwhile that it waits. `aim` is such as "save the table". */
  async function patiently(aim, work) {
    const link = limfb.state.link();
    await limfb.state.settled();
    const job = `${aim} ${location.href}`;
    if (underWay.has(job)) return; // An impatient second click must not give a second file.
    underWay.add(job);
    const message = limfb.make("p", { textContent: `Waiting for the final figures, to ${aim}…` });
    const show = () => document.getElementById("saving").append(message);
    const timer = setTimeout(show, QUIET_MS);
    try {
      await work(await link);
      message.remove();
    } catch (error) {
      const cause = error instanceof TypeError ? "The server does not answer." : error.message;
      Object.assign(message, { textContent: `Could not ${aim}. ${cause}`, className: "problem" });
      show();
      setTimeout(() => message.remove(), PROBLEM_MS);
    } finally {
      clearTimeout(timer);
      underWay.delete(job);
    }
  }

  /** Files that became ready together go out one by one, as Chromium drops the eleventh of a second. */
  async function saveFile(blob, name) {
    await (lastSaved = lastSaved.then(() => pause(BETWEEN_FILES_MS)));
    const link = limfb.make("a", { href: URL.createObjectURL(blob), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 10000);
  }

  async function post(path, body, headers = {}) {
    const response = await fetch(limfb.siteAddress(path), { method: "POST", headers, body });
    if (!response.ok) throw await refusalIn(response);
    return response.json();
  }

  async function refusalIn(response) {
    const answer = await response.json().catch(() => ({}));
    return new Error(answer.error ?? `The server answered with status ${response.status}.`);
  }

  /**
   * Asks the server for one card of a link until it is final, whatever the page shows by then. Any
   * `figures` that it was saved with are checked against it.
   */
  async function fetchExcerpt({ page, card, query, figures = {} }, isWanted = () => true) {
    for (let hasBegun = false; isWanted(); ) {
      const item = { page, card, query, figures, title: "", note: "", has_begun: hasBegun };
      const reply = await post("_review/excerpt", JSON.stringify(item), { "Content-Type": "application/json" });
      const { excerpt, check, error, version } = reply;
      if (error) throw new Error(error);
      if (excerpt) return { ...excerpt, check, version, address: limfb.siteAddress(excerpt.address).href };
      hasBegun ||= reply.has_begun === true;
      await pause(1000 * reply.pause);
    }
    throw new Error("It is no longer wanted.");
  }

  /** Returns all that goes into a plot's picture. The plot on show is preferred, as it has the user's zoom. */
  async function finalPlot(button, link) {
    const { plot: card } = button.dataset;
    await limfb.plots.show([]);
    const shown = link.isLeft() ? null : limfb.parts.originIfFinal(card, link.query);
    if (!shown) return fetchExcerpt({ ...link, card });
    const title = button.closest(".card").querySelector("h2").textContent;
    return { ...shown, plot: limfb.plots.copyOf(card), title, address: link.address };
  }

  async function fetchFile(address) {
    let response;
    while ((response = await fetch(address)).status === 503) await pause(BUSY_MS);
    if (!response.ok) throw await refusalIn(response);
    const [, name] = response.headers.get("Content-Disposition").match(/filename="?([^";]+)/);
    await saveFile(await response.blob(), name);
  }

  /** A label such as "Save the design table as CSV" becomes "save the design table as CSV". */
  const aimOf = (control) => control.getAttribute("aria-label")?.replace(/^S/, "s") ?? "save the file";

  for (const format of ["png", "svg"]) {
    actions[`save${format.toUpperCase()}`] = (button) =>
      patiently(aimOf(button), async (link) => {
        const picture = await limfb.files.slide(await finalPlot(button, link), format);
        await saveFile(picture, `limfb-${button.dataset.plot}.${format}`);
      });
  }

  actions.saveCSV = (button) =>
    patiently(aimOf(button), async (link) => {
      const text = limfb.files.table(await fetchExcerpt({ ...link, card: button.dataset.plot }));
      await saveFile(new Blob([text], { type: "text/csv" }), `limfb-${button.dataset.plot}.csv`);
    });

  limfb.saving = { patiently, saveFile, post, fetchExcerpt };

  actions.print = () =>
    patiently("print", async (link) => {
      if (!(await limfb.state.finished())) throw new Error("This link has no answer.");
      if (link.isLeft()) throw new Error("You have left that page.");
      setTimeout(() => window.print());
    });

  document.addEventListener("click", (event) => {
    const anchor = event.target.closest("a[data-route]");
    if (!anchor) return;
    event.preventDefault();
    patiently(aimOf(anchor), ({ query }) => fetchFile(limfb.siteAddress(`api/${anchor.dataset.route}?${query}`)));
  });

  let unfolded = [];

  addEventListener("beforeprint", () => {
    const PAPER_WIDTH = 680;
    const zoom = Math.min(PAPER_WIDTH / (document.querySelector("main").clientWidth || innerWidth), 0.7);
    document.body.style.setProperty("--print-zoom", zoom);
    for (const plot of document.querySelectorAll(".js-plotly-plot")) {
      const drawn = plot.querySelector(".main-svg");
      for (const side of ["width", "height"]) plot.style.setProperty(`--drawn-${side}`, `${drawn?.getAttribute(side)}px`);
    }
    unfolded = [...document.querySelectorAll("main details:not([open])")];
    for (const details of unfolded) details.open = true;
  });

  addEventListener("afterprint", () => unfolded.forEach((details) => (details.open = false)));
})();
