// Knows, for each plot and region, which link it was drawn for and how finished it is.
//
// A part's data-drawn attribute says which, and the stylesheet shows it: "final", "rough",
// "partial", "old" for another link's, or "missing". The links in an old part do not work.
(() => {
  const limfb = (window.limfb ??= {});
  // A part may lag behind the controls for this long before it is marked. A moving slider redraws
  // it sooner, and so nothing flickers.
  const GRACE_MS = 400;

  let parts = new Map();
  let link = null; // This is null from an edit until the server says which link that gives.

  const isCurrent = (part) => link !== null && part.link === link;
  const partAround = (element) => parts.get(element.closest("[data-part]")?.dataset.part);

  function mark(part, drawn) {
    clearTimeout(part.timer);
    part.timer = null;
    if (part.element.dataset.drawn === drawn) return;
    part.element.dataset.drawn = drawn;
    part.element.setAttribute("aria-busy", drawn !== "final");
  }

  function markAll({ atOnce = false } = {}) {
    for (const part of parts.values()) {
      if (!part.grade) mark(part, "missing");
      else if (isCurrent(part)) mark(part, part.grade);
      else if (atOnce) mark(part, "old");
      else part.timer ??= setTimeout(() => mark(part, "old"), GRACE_MS);
    }
  }

  limfb.parts = {
    open() {
      const elements = [...document.querySelectorAll("[data-part]")];
      parts = new Map(elements.map((element) => [element.dataset.part, { element }]));
      link = null;
      markAll();
    },

    /** Notes what a reply has drawn for the link `drawnFor`. */
    record({ drawn, grades, caption, version }, drawnFor) {
      for (const [name, digest] of Object.entries(drawn)) {
        const part = parts.get(name);
        Object.assign(part, { digest, origin: { caption, version }, link: drawnFor, grade: grades[name] });
        mark(part, part.grade);
      }
    },

    /** Says which link the controls now stand for, or with null that this is not yet known. */
    expect(query, options) {
      link = query;
      markAll(options);
    },

    names: () => [...parts.keys()],

    /** With these the server can leave out what has not changed. */
    digests: () => Object.fromEntries([...parts].map(([name, { digest }]) => [name, digest])),

    /** Returns the part's caption and release if it shows the final figures of this link, and otherwise null. */
    originIfFinal(name, query) {
      const part = parts.get(name);
      return part?.link === query && part.grade === "final" ? part.origin : null;
    },

    /** Says whether an element lies in a part that is not known to be this link's. */
    isOutOfDate(element) {
      const part = partAround(element);
      return Boolean(part) && !isCurrent(part);
    },

    isMarkedOld: (element) => partAround(element)?.element.dataset.drawn === "old",
  };
})();
