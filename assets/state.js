// Owns the page's state and its URL.
//
// The state is a query that the server has accepted, plus the edits made since. Only one request
// is ever under way: edits gather while it runs, and go out together when its reply arrives. So
// requests never pile up, every reply is drawn, and the last value wins.
(() => {
  const limfb = (window.limfb ??= {});
  const all = (selector) => [...document.querySelectorAll(selector)];

  const IDLE_MS = 1200; // Parts out of sight are redrawn after this long without an edit, or at a scroll.
  const SILENCE_MS = 8000;
  const RETRY_MS = 2000;
  const URL_MS = 120; // Browsers limit how often the address may change.
  const GESTURE_MS = 700; // Edits of one control that are closer than this are one step for Back.

  let page = null;
  let path = null;
  let query = "";
  let edits = {};
  let followUp = null;
  let drawn = {};
  let sent = null;
  let changedSinceSent = false;
  let addressIsStale = false;
  let serial = 0;
  let timer = null;
  let addressTimer = null;
  let onSettled = [];
  let firstEdits = {};
  let caption = "";
  let note = "";
  let gesture = { names: "", time: 0 };
  let startsStep = false;

  function later(action, milliseconds) {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  }

  function send({ inSightOnly = false, hasBegun = false } = {}) {
    if (location.pathname !== path) return;
    const unseen = inSightOnly ? all(".card [id^=plot-], .card [id^=region-]").filter(limfb.isOutOfSight) : [];
    const skip = unseen.map((part) => part.id.replace(/^\w+-/, ""));
    const data = { serial: ++serial, query, edits: { ...edits }, drawn: { ...drawn }, skip, has_begun: hasBegun, note };
    sent = { ...data, scroll: scrollY };
    changedSinceSent = false;
    document.body.dataset.state = "working";
    const asking = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(data) };
    fetch(limfb.siteAddress(`_draw/${page}`), asking)
      .then((response) => response.json())
      .then(receive, () => sent?.serial === data.serial && retryAfter(RETRY_MS));
    later(() => retryAfter(0), SILENCE_MS);
  }

  /** What is on show may no longer fit the controls, so it is dimmed until the server answers. */
  function retryAfter(milliseconds) {
    showStatus({ label: "The server does not answer. Trying again…" });
    document.body.classList.add("failed");
    limfb.sliding.stop();
    drawn = {};
    settle();
    later(send, milliseconds);
  }

  async function receive(reply) {
    if (!sent || reply.serial !== sent.serial) return;
    const request = sent;
    sent = null;
    clearTimeout(timer);
    Object.assign(drawn, reply.drawn);
    for (const [name, blocks] of Object.entries(reply.regions)) {
      limfb.markup.fill(document.getElementById(`region-${name}`), blocks);
    }
    if (reply.query !== undefined && request.query === query) accept(reply, request);
    showStatus(reply.waiting);
    document.body.classList.toggle("failed", reply.failed);
    if (!changedSinceSent && !reply.waiting) limfb.sliding.stop();
    const plotted = limfb.plots.show(Object.entries(reply.plots), { isMoving: request.skip.length > 0 });
    if (changedSinceSent) return send({ inSightOnly: true });
    settle();
    await plotted.catch(console.error);
    if (serial !== request.serial || location.pathname !== path) return;
    const hasBegun = request.has_begun || !reply.waiting?.busy;
    if (reply.waiting) later(() => send({ hasBegun }), 1000 * reply.waiting.pause);
    else if (request.skip.length) awaitPause(request);
    else document.body.dataset.state = "ready";
  }

  function awaitPause(request) {
    document.body.dataset.state = "resting";
    later(send, request.scroll === scrollY ? IDLE_MS : 0);
  }

  function accept(reply, request) {
    const { rejected } = reply;
    for (const [name, text] of Object.entries(request.edits)) {
      if (edits[name] === text && !rejected.includes(name)) delete edits[name];
    }
    if (followUp?.after.every((name) => name in request.edits)) {
      if (!followUp.after.some((name) => rejected.includes(name))) {
        const unset = Object.entries(followUp.changes).filter(([name]) => !reply.given.includes(name));
        Object.assign(edits, Object.fromEntries(unset));
        changedSinceSent = true;
      }
      followUp = null;
    }
    // A link is left as it came, so that its faults stay on show, until the user changes something.
    addressIsStale ||= Object.keys(request.edits).length > 0;
    if (addressIsStale) {
      query = reply.query;
      addressTimer ??= setTimeout(writeAddress, URL_MS);
    }
    for (const link of all("[data-page-link]")) {
      link.search = link.dataset.pageLink === page ? reply.query : (reply.onward ?? reply.query);
    }
    for (const link of all("[data-route]")) {
      link.href = limfb.siteAddress(`api/${link.dataset.route}?${reply.query}`);
    }
    caption = reply.caption || caption;
    ({ note } = reply);
    limfb.followComparison(page, reply.query);
    limfb.controls.show(reply);
  }

  function writeAddress() {
    clearTimeout(addressTimer);
    addressTimer = null;
    if (addressIsStale && location.pathname === path && location.search.slice(1) !== query) {
      history[startsStep ? "pushState" : "replaceState"](null, "", query ? `?${query}` : path);
      startsStep = false;
    }
    addressIsStale = false;
    for (const link of all("[data-own-link]")) link.textContent = link.href = location.href;
  }

  function settle() {
    writeAddress();
    for (const resolve of onSettled.splice(0)) resolve();
  }

  function showStatus(waiting) {
    const status = document.getElementById("status");
    const [label, bar] = status.children;
    status.hidden = !waiting;
    document.body.classList.toggle("waiting", Boolean(waiting));
    if (waiting && label.textContent !== waiting.label) label.textContent = waiting.label;
    bar.value = waiting?.progress ?? 0;
  }

  function startFromAddress() {
    query = location.search.slice(1);
    [edits, firstEdits] = [firstEdits, {}];
    [followUp, note] = [null, ""];
    [gesture.names, startsStep, addressIsStale] = ["", false, false];
    limfb.plots.forgetZoom();
    limfb.controls.forgetPreset();
    changedSinceSent = true;
    if (!sent) send();
  }

  limfb.state = {
    /** `thenAlso` holds further edits, for unset names, made once these have been accepted. */
    edit(changes, thenAlso) {
      const before = gesture;
      gesture = { names: Object.keys(changes).join(), time: performance.now() };
      startsStep ||= gesture.names !== before.names || gesture.time - before.time > GESTURE_MS;
      if (thenAlso) followUp = { after: Object.keys(changes), changes: thenAlso };
      for (const [name, text] of Object.entries(changes)) {
        delete edits[name]; // The server applies edits in order, so the newest goes last.
        edits[name] = text;
      }
      changedSinceSent = true;
      if (!sent) send({ inSightOnly: true });
    },

    isEditing: (name) => name in edits,

    /** Resolves once the address holds every edit made so far. */
    async settled() {
      await new Promise((resolve) => setTimeout(resolve, 50)); // A box reports as it loses focus.
      if (sent) await new Promise((resolve) => onSettled.push(resolve));
      writeAddress();
      await limfb.plots.show([]);
    },

    /** Returns the setting in words, for a saved picture. */
    caption: () => caption,
    visit(address, editsThere = {}) {
      firstEdits = editsThere;
      history.pushState(null, "", address);
      dispatchEvent(new PopStateEvent("popstate")); // Tells dcc.Location, and the listener below.
    },
  };

  for (const event of ["scroll", "resize"]) {
    addEventListener(event, () => document.body.dataset.state === "resting" && send(), { passive: true });
  }

  addEventListener("popstate", () => {
    if (location.pathname === path) return startFromAddress();
    [path, sent] = [null, null];
    showStatus(null);
    document.body.dataset.state = "working";
  });

  (window.dash_clientside ??= {}).limfb = {
    pageOpened(setup) {
      ({ page } = setup);
      [path, sent, drawn] = [location.pathname, null, {}];
      document.title = `${setup.title} · limfb`;
      for (const link of all("[data-page-link]")) {
        link.ariaCurrent = link.dataset.pageLink === page ? "page" : null;
        link.search = location.search;
      }
      scrollTo(0, 0);
      limfb.markup.unfold();
      limfb.plots.open();
      limfb.controls.open(setup);
      limfb.uploads.open();
      startFromAddress();
      return dash_clientside.no_update;
    },
    slidersMoved: () => limfb.controls.slid(dash_clientside.callback_context),
  };
})();
