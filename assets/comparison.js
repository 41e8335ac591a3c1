// A sweep that the user has built outlasts a visit to the other pages, so that those can add cases to it.
(() => {
  const limfb = (window.limfb ??= {});
  const KEY = "limfb-comparison";
  const OF_SWEEP = /^(x|x2|y|by|target|mix)=/;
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
  limfb.followComparison = (page, { query, values }) => {
    if (page === "compare") return keep(values.is_built ? query : null);
    if (!kept()) return;
    // Cases stand on their own link. Without any, the sweep's axes are put on this page's link.
    const link = document.querySelector("[data-page-link=compare]");
    const axes = kept().split("&").filter((pair) => OF_SWEEP.test(pair));
    link.search = /(^|&)case=/.test(kept()) ? kept() : [link.search.slice(1), ...axes].filter(Boolean).join("&");
  };

  const actions = (limfb.actions ??= {});

  actions.newCase = () => {
    const [name, value] = ["name", "value"].map((part) => document.getElementById(`new-case-${part}`).value);
    limfb.state.edit({ new_case: `${name}:${value}` });
  };

  document.addEventListener("keydown", ({ target, key }) => {
    if (key === "Enter" && target.id === "new-case-value") actions.newCase();
  });

  actions.removeCase = async (button) => {
    const text = limfb.controls.valueOf(button.dataset.case);
    await limfb.state.settled(); // Or this edit could replace an earlier removal that is still waiting.
    limfb.state.edit({ drop_case: text });
  };

  actions.addCases = async () => {
    await limfb.state.settled();
    const [link, comparison] = ["explore", "compare"].map((page) =>
      document.querySelector(`[data-page-link=${page}]`),
    );
    // An earlier map without cases was about something else, and its axes could override the pin.
    const pairs = comparison.search.slice(1).split("&");
    const hasCases = pairs.some((pair) => pair.startsWith("case="));
    const query = pairs.filter((pair) => hasCases || !/^(x2|target)=/.test(pair)).join("&");
    limfb.state.visit(`${comparison.pathname}?${query}`, { edits: { add_case: link.search.slice(1) } });
  };
})();
