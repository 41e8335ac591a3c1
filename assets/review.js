// Keeps the review in the browser's storage, and adds items to it from any page.
//
// An item is only a page, a card and a link, with the user's note. Its figures are drawn when the
// Review page opens, so adding never waits for them and can never catch another link's.
(() => {
  const limfb = (window.limfb ??= {});
  const KEY = "limfb-review";
  const SAID_MS = 2000;
  const EMPTY = { title: "", notes: "", items: [] };
  let held = null; // The review, once the browser has refused to store it.

  function load() {
    try {
      const stored = held ?? JSON.parse(localStorage.getItem(KEY));
      return structuredClone(Array.isArray(stored?.items) ? stored : EMPTY);
    } catch {
      return structuredClone(EMPTY);
    }
  }

  function store(review) {
    try {
      localStorage.setItem(KEY, JSON.stringify(review));
      held = null;
    } catch {
      held = review;
    }
    showCount();
  }

  /** Another tab may have changed the review, so every change starts from what is stored. */
  function change(edit) {
    const review = load();
    const outcome = edit(review);
    store(review);
    return outcome;
  }

  function showCount() {
    const { length } = load().items;
    document.querySelector("[data-page-link=review]")?.setAttribute("data-count", length || "");
  }

  const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

  (limfb.actions ??= {}).addToReview = async (button) => {
    const { card } = button.dataset;
    const heading = button.closest(".card")?.querySelector("h2").textContent ?? "The answer";
    const title = `${document.querySelector(".page-title").textContent}: ${heading}`; // Until it is drawn.
    const { page, query: linkQuery } = await limfb.state.link();
    const query = page === "paper" ? "" : linkQuery; // The paper's figures are for its own link.
    limfb.uploads.adopt();
    const isNew = change(({ items }) => {
      const isThere = items.some((item) => item.page === page && item.card === card && item.query === query);
      return !isThere && items.push({ id: newId(), page, card, query, title, note: "" });
    });
    const message = limfb.make("p", {
      textContent: isNew ? `Added to the review, as item ${load().items.length}.` : "The review has that already.",
    });
    document.getElementById("saving").append(message);
    setTimeout(() => message.remove(), SAID_MS);
  };

  addEventListener("storage", ({ key }) => {
    if (key !== KEY) return;
    showCount();
    limfb.reviewPage.show();
  });

  limfb.review = {
    EMPTY,
    load,
    change,
    newId,
    isStored: () => held === null,

    open(page) {
      showCount();
      if (page === "review") limfb.reviewPage.open();
    },
  };
})();
