// The Review page: draws the items, lets the user order and annotate them, and saves or opens a file.
(() => {
  const limfb = (window.limfb ??= {});
  const actions = (limfb.actions ??= {});
  const make = (...parts) => limfb.make(...parts);
  const byId = (name) => document.getElementById(`review-${name}`);

  const drawings = new Map(); // By an item's id: a promise of its excerpt, and then the `entry` or `error`.
  const savedFigures = new Map(); // Those of the file that was opened last.
  let cards = new Map();
  let queue = Promise.resolve();

  const isInReview = (id) => limfb.review.load().items.some((item) => item.id === id);

  /** Items are drawn one after another, so that a long review does not fill the server's queue. */
  function drawingOf(item) {
    if (drawings.has(item.id)) return drawings.get(item.id);
    const drawing = {};
    drawings.set(item.id, drawing);
    drawing.done = queue = queue.then(async () => {
      try {
        const asked = { ...item, figures: savedFigures.get(item.id) };
        const excerpt = await limfb.saving.fetchExcerpt(asked, () => isInReview(item.id));
        drawing.entry = { excerpt, picture: await limfb.reviewFile.pictureOf(excerpt) };
      } catch (error) {
        drawing.error = error instanceof TypeError ? "The server does not answer." : error.message;
        if (!isInReview(item.id)) drawings.delete(item.id);
      }
      show();
    });
    return drawing;
  }

  function editItem(id, edit) {
    limfb.review.change(({ items }) => {
      const index = items.findIndex((item) => item.id === id);
      if (index >= 0) edit(items, index);
    });
  }

  function move(id, by, button) {
    editItem(id, (items, index) => items.splice(Math.max(index + by, 0), 0, ...items.splice(index, 1)));
    show();
    button.focus();
  }

  function remove(id) {
    editItem(id, (items, index) => {
      const [item] = items.splice(index, 1);
      say(`Item ${index + 1} is removed.`, { undo: (review) => review.items.splice(index, 0, item) });
    });
    show();
    byId("message").querySelector("button")?.focus();
  }

  function cardFor({ id }) {
    const tool = (words, onclick) => make("button", { type: "button", onclick }, words);
    const tools = [
      tool("Move up", ({ target }) => move(id, -1, target)),
      tool("Move down", ({ target }) => move(id, 1, target)),
      tool("Remove", () => remove(id)),
    ];
    const note = make("textarea", { rows: 1, placeholder: "Your note on this item", maxLength: byId("notes").maxLength });
    note.oninput = () => editItem(id, (items, index) => (items[index].note = note.value));
    const [heading, content] = [make("h2"), make("div", { className: "content" })];
    const head = make("div", { className: "card-head" }, heading, make("span", { className: "tools" }, ...tools));
    return { element: make("section", { className: "card" }, head, note, content), heading, tools, note, content };
  }

  function contentFor(item, { entry, error }) {
    if (entry) {
      const { check } = entry.excerpt;
      const verdict = check && make("p", { className: check.holds ? "note" : "warning" }, `Against the saved file: ${check.sentences.join(" ")}`);
      return [...(verdict ? [verdict] : []), ...limfb.reviewFile.contentOf(entry)];
    }
    if (!error) return [make("p", { className: "assumed" }, "Computing…")];
    const again = make("button", { type: "button", onclick: () => (drawings.delete(item.id), show()) }, "Try again");
    const link = make("p", { className: "origin" }, `Its link has ${item.query || "the default values"}.`);
    return [make("p", { className: "problem" }, `This item cannot be drawn. ${error} `, again), link];
  }

  function showItem(item, index, items) {
    if (!cards.has(item.id)) cards.set(item.id, cardFor(item));
    const [card, drawing] = [cards.get(item.id), drawingOf(item)];
    const title = drawing.entry ? limfb.reviewFile.titleOf(drawing.entry.excerpt) : item.title;
    card.heading.textContent = `${index + 1}. ${title}`;
    card.note.ariaLabel = `Note on item ${index + 1}`;
    if (card.note.value !== item.note) card.note.value = item.note;
    for (const tool of card.tools) tool.ariaLabel = `${tool.textContent}: item ${index + 1}`;
    [card.tools[0].ariaDisabled, card.tools[1].ariaDisabled] = [index === 0, index === items.length - 1];
    const outcome = drawing.entry ?? drawing.error ?? "waiting";
    if (card.outcome !== outcome) card.content.replaceChildren(...contentFor(item, drawing));
    card.outcome = outcome;
    return card.element;
  }

  /** Brings the page into line with the stored review. A box that is being typed in stays as it is. */
  function show() {
    const place = byId("items");
    if (!place) return;
    const review = limfb.review.load();
    for (const name of ["title", "notes"]) if (byId(name).value !== review[name]) byId(name).value = review[name];
    const elements = review.items.map(showItem);
    for (const old of [...place.children]) if (!elements.includes(old)) old.remove();
    elements.forEach((element, index) => place.children[index] === element || place.insertBefore(element, place.children[index]));
    byId("empty").hidden = elements.length > 0;
    const found = review.items.map(drawingOf);
    const isWhole = found.every(({ entry }) => entry);
    place.ariaBusy = found.some(({ entry, error }) => !entry && !error);
    byId("summary").replaceChildren(...limfb.reviewFile.summaryOf(isWhole ? found.map(({ entry }) => entry.excerpt) : []));
  }

  /** Shows a message until the next one. `undo` changes the review back. */
  function say(words, { undo, className = "note" } = {}) {
    const onclick = () => {
      limfb.review.change(undo);
      byId("message").replaceChildren();
      show();
    };
    const way = undo ? [" ", make("button", { type: "button", onclick }, "Undo")] : [];
    byId("message")?.replaceChildren(make("p", { className }, words, ...way));
  }

  function replaceReview(next, words) {
    const before = limfb.review.load();
    const hadAny = before.items.length || before.title || before.notes;
    limfb.review.change((review) => Object.assign(review, next));
    say(words, { undo: hadAny ? (review) => Object.assign(review, before) : undefined });
    show();
  }

  async function openFile(file) {
    try {
      const { review } = await limfb.saving.post("_review/open", file);
      const items = review.items.map(({ figures, ...item }) => {
        const id = limfb.review.newId();
        savedFigures.set(id, figures);
        return { ...item, id };
      });
      const words = `“${file.name}” was saved with limfb ${review.version}. Its figures are computed anew, and each item says whether any has moved.`;
      replaceReview({ title: review.title, notes: review.notes, items }, words);
    } catch (error) {
      const cause = error instanceof TypeError ? "The server does not answer, or the file is too large." : error.message;
      say(`Could not open “${file.name}”. ${cause} Your review is unchanged.`, { className: "problem" });
    }
  }

  const entriesOf = ({ items }) => items.map((item) => ({ ...item, ...drawingOf(item).entry }));

  /** Resolves to the review and its entries, once every item has its final figures. */
  async function finished() {
    for (;;) {
      const review = limfb.review.load();
      const found = review.items.map(drawingOf);
      if (!found.length) throw new Error("It has no items yet.");
      const failed = found.findIndex(({ error }) => error);
      if (failed >= 0) throw new Error(`Item ${failed + 1} cannot be drawn, so remove it or try it again.`);
      if (found.every(({ entry }) => entry)) return [review, entriesOf(review)];
      await Promise.all(found.map(({ done }) => done));
    }
  }

  actions.saveReview = () =>
    limfb.saving.patiently("save the review", async () => {
      const [review, entries] = await finished();
      const words = limfb.reviewFile.nameOf(review).toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ["review"];
      const file = new Blob([limfb.reviewFile.fileOf(review, entries)], { type: "text/html" });
      await limfb.saving.saveFile(file, `${words.join("-").slice(0, 60)}.html`);
    });

  actions.printReview = () =>
    limfb.saving.patiently("print the review", async (link) => {
      await finished();
      if (link.isLeft()) throw new Error("You have left that page.");
      setTimeout(() => window.print());
    });

  actions.openReview = () => byId("file").click();
  actions.clearReview = () => replaceReview(limfb.review.EMPTY, "This is a new review.");

  // The printout is the saved file's document. Until that is ready, the page prints as it stands.
  addEventListener("beforeprint", () => {
    if (!byId("printed")) return;
    const review = limfb.review.load();
    const entries = entriesOf(review);
    const isWhole = entries.length > 0 && entries.every(({ excerpt }) => excerpt);
    byId("printed").replaceChildren(...(isWhole ? [limfb.reviewFile.documentOf(review, entries)] : []));
  });
  addEventListener("afterprint", () => byId("printed")?.replaceChildren());

  limfb.reviewPage = {
    show,

    open() {
      cards = new Map();
      for (const [id, { entry, error }] of drawings) if (entry || error) drawings.delete(id); // An upload may be gone.
      for (const name of ["title", "notes"]) {
        byId(name).oninput = ({ target }) => limfb.review.change((review) => (review[name] = target.value));
      }
      byId("file").onchange = ({ target }) => {
        if (target.files.length) openFile(target.files[0]);
        target.value = "";
      };
      if (!limfb.review.isStored()) say("This browser will not store the review, so save it before you close or reload this tab.", { className: "warning" });
      show();
    },
  };
})();
