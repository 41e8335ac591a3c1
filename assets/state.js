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
  let answered = null; // The query that the server gave for the controls as they now stand.
  let hasFailed = false;
  let sent = null;
  let changedSinceSent = false;
  let addressIsStale = false;
  let serial = 0;
  let timer = null;
  let addressTimer = null;
  let watchers = [];
  let firstEdits = {};
  let firstNote = "";
  let note = "";
  let setByPage = []; // The address cannot say this, so it is kept beside it in the history.
  let gesture = { names: "", time: 0 };
  let startsStep = false;
  let leftBehind = null; // The query and the edits of the last page, for a file that is still due.

  function later(action, milliseconds) {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  }

  /** Resolves once `condition` holds. It is checked after each reply. */
  function until(condition) {
    return new Promise((resolve) => (condition() ? resolve() : watchers.push({ condition, resolve })));
  }

  /** A box reports what was typed into it only as it loses the focus. */
  const boxesReported = () => new Promise((resolve) => setTimeout(resolve, 50));

  function tellWatchers() {
    const satisfied = watchers.filter(({ condition }) => condition());
    watchers = watchers.filter((watcher) => !satisfied.includes(watcher));
    for (const { resolve } of satisfied) resolve();
  }

  async function ask(pageName, request) {
    const body = JSON.stringify({ serial: 0, edits: {}, drawn: {}, ...request });
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(limfb.siteAddress(`_draw/${pageName}`), { method: "POST", headers, body });
    if (!response.ok) throw new Error(`The server answered with status ${response.status}.`);
    return response.json();
  }

  function send({ inSightOnly = false, hasBegun = false } = {}) {
    if (location.pathname !== path) return;
    const unseen = inSightOnly ? all(".card [data-part]").filter(limfb.isOutOfSight) : [];
    const skip = unseen.map((part) => part.dataset.part);
    const drawn = limfb.parts.digests();
    const data = { serial: ++serial, query, edits: { ...edits }, drawn, skip, has_begun: hasBegun, note, set_by_page: setByPage };
    sent = { ...data, scroll: scrollY };
    changedSinceSent = false;
    document.body.dataset.state = "working";
    ask(page, data).then(receive, () => sent?.serial === data.serial && retryAfter(RETRY_MS));
    later(() => retryAfter(0), SILENCE_MS);
  }

  function retryAfter(milliseconds) {
    showStatus({ label: "The server does not answer. Trying again…" });
    limfb.sliding.stop();
    sent.isOverdue = true;
    settle();
    later(send, milliseconds);
  }

  async function receive(reply) {
    if (!sent || reply.serial !== sent.serial) return;
    const request = sent;
    sent = null;
    clearTimeout(timer);
    limfb.controls.holdingStill(() => {
      for (const [name, blocks] of Object.entries(reply.regions)) {
        limfb.markup.fill(document.getElementById(`region-${name}`), blocks);
      }
      if (reply.query !== undefined && request.query === query) accept(reply, request);
    });
    const drawnFor = reply.query ?? request.query;
    [answered, hasFailed] = [changedSinceSent ? null : drawnFor, reply.failed];
    limfb.parts.record(reply, drawnFor);
    limfb.parts.expect(answered, { atOnce: hasFailed });
    showStatus(reply.waiting);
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
    tellWatchers();
  }

  function awaitPause(request) {
    document.body.dataset.state = "resting";
    later(send, request.scroll === scrollY ? IDLE_MS : 0);
  }

  function accept(reply, request) {
    const { rejected } = reply;
    for (const [name, text] of Object.entries(request.edits)) {
      // A box shows its refused text, to be mended. Anything else would be applied unseen later on.
      const isKept = rejected.includes(name) && document.querySelector(`input[name="${CSS.escape(name)}"]`);
      if (edits[name] === text && !isKept) delete edits[name];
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
    ({ note, set_by_page: setByPage } = reply);
    limfb.followComparison(page, reply);
    limfb.controls.show(reply, Object.keys(request.edits).length > 0);
    limfb.uploads.show(reply, request.edits);
  }

  function writeAddress() {
    clearTimeout(addressTimer);
    addressTimer = null;
    if (addressIsStale && location.pathname === path && location.search.slice(1) !== query) {
      history[startsStep ? "pushState" : "replaceState"]({ setByPage }, "", query ? `?${query}` : path);
      startsStep = false;
    }
    addressIsStale = false;
    for (const link of all("[data-own-link]")) link.textContent = link.href = location.href;
  }

  function settle() {
    writeAddress();
    tellWatchers();
  }

  function showStatus(waiting) {
    const status = document.getElementById("status");
    const [label, bar] = status.children;
    status.hidden = !waiting;
    if (waiting && label.textContent !== waiting.label) label.textContent = waiting.label;
    bar.value = waiting?.progress ?? 0;
  }

  function startFromAddress() {
    query = location.search.slice(1);
    [edits, firstEdits] = [firstEdits, {}];
    [note, firstNote] = [firstNote, ""];
    [followUp, setByPage] = [null, history.state?.setByPage ?? []];
    [gesture.names, startsStep, addressIsStale] = ["", false, false];
    limfb.plots.forgetZoom();
    limfb.controls.forgetEdits();
    linkChanged();
  }

  function linkChanged(options) {
    [changedSinceSent, answered] = [true, null];
    limfb.parts.expect(null);
    if (!sent) send(options);
  }

  limfb.state = {
    /**
     * `thenAlso` holds further edits, for unset names, made once these have been accepted. An edit
     * that `replaces` the last one is no step of its own for Back.
     */
    edit(changes, { thenAlso, replaces = false } = {}) {
      const before = gesture;
      note = ""; // It was about the last edit.
      gesture = { names: Object.keys(changes).join(), time: performance.now() };
      startsStep ||= !replaces && (gesture.names !== before.names || gesture.time - before.time > GESTURE_MS);
      if (thenAlso) followUp = { after: Object.keys(changes), changes: thenAlso };
      for (const [name, text] of Object.entries(changes)) {
        delete edits[name]; // The server applies edits in order, so the newest goes last.
        edits[name] = text;
      }
      linkChanged({ inSightOnly: true });
    },

    isEditing: (name) => name in edits,

    ask,

    /** Resolves once the address holds every edit made so far, or the server has failed to answer. */
    async settled() {
      await boxesReported();
      await until(() => answered !== null || !sent || sent.isOverdue);
      writeAddress();
    },

    /**
     * Resolves to the link that the controls stand for, however long the server takes to say, and
     * even if the user goes on to another page meanwhile.
     */
    async link() {
      const [pageName, parts, address] = [page, limfb.parts.names(), new URL(location.href)];
      const isLeft = () => path !== address.pathname;
      await boxesReported();
      await until(() => answered !== null || isLeft());
      const linkQuery = isLeft() ? (await ask(pageName, { ...leftBehind, skip: parts })).query : answered;
      [address.search, address.hash] = [linkQuery, ""];
      return { page: pageName, query: linkQuery, address: address.href, isLeft };
    },

    /** Resolves once nothing more will be drawn, and says whether the link had an answer. */
    async finished() {
      await until(() => document.body.dataset.state === "ready");
      return !hasFailed;
    },

    /** Opens a link, makes these `edits` to it, and shows this `note` there until the next edit. */
    visit(address, { edits: editsThere = {}, note: noteThere = "" } = {}) {
      [firstEdits, firstNote] = [editsThere, noteThere];
      history.pushState({ setByPage }, "", address);
      dispatchEvent(new PopStateEvent("popstate")); // Tells dcc.Location, and the listener below.
    },
  };

  for (const event of ["scroll", "resize"]) {
    addEventListener(event, () => document.body.dataset.state === "resting" && send(), { passive: true });
  }

  addEventListener("popstate", () => {
    if (location.pathname === path) return startFromAddress();
    leftBehind = { query, edits: { ...edits } };
    [path, sent, answered] = [null, null, null];
    limfb.parts.expect(null);
    showStatus(null);
    document.body.dataset.state = "working";
    tellWatchers();
  });

  (window.dash_clientside ??= {}).limfb = {
    pageOpened(setup) {
      ({ page } = setup);
      [path, sent] = [location.pathname, null];
      document.title = `${setup.title} · limfb`;
      for (const link of all("[data-page-link]")) {
        link.ariaCurrent = link.dataset.pageLink === page ? "page" : null;
        link.search = location.search;
      }
      scrollTo(0, 0);
      limfb.markup.unfold();
      limfb.parts.open();
      limfb.plots.open();
      limfb.controls.open(setup);
      limfb.uploads.open();
      limfb.review.open(page);
      startFromAddress();
      return dash_clientside.no_update;
    },
  };
})();
