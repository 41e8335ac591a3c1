// The cases on Compare outlast a visit to the other pages, so that those can add to them.
(() => {
  const limfb = (window.limfb ??= {});
  const KEY = "limfb-comparison";
  let held = null; // A browser may forbid storage.

  function kept() {
    try {
      return sessionStorage.getItem(KEY);
    } catch {
      return held;
    }
  }

  function keep(query) {
    held = query;
    try {
      query ? sessionStorage.setItem(KEY, query) : sessionStorage.removeItem(KEY);
    } catch {
      // It then lasts until the page is loaded again.
    }
  }

  /** This runs after each reply, once the page links have their queries. */
  limfb.followComparison = (page, query) => {
    if (page === "compare") keep(new URLSearchParams(query).has("case") ? query : null);
    else if (kept()) document.querySelector("[data-page-link=compare]").search = kept();
  };

  (limfb.actions ??= {}).addCase = async () => {
    await limfb.state.settled();
    const [link, comparison] = ["explore", "compare"].map((page) =>
      document.querySelector(`[data-page-link=${page}]`),
    );
    limfb.state.visit(comparison.href, { add_case: link.search.slice(1) });
  };
})();
