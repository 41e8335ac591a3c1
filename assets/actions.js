// Buttons and links. A button names its action in data-action; any script may add one.
(() => {
  const limfb = (window.limfb ??= {});
  const actions = (limfb.actions ??= {});

  /** Reads text like "k=8&trace=" as edits: an empty value removes the parameter. */
  limfb.editsOf = (button) =>
    Object.fromEntries(
      [...new URLSearchParams(button.dataset.edits)].map(([name, text]) => [name, text || null]),
    );

  /** Every page lies directly under the site's root, whatever its prefix. */
  limfb.siteAddress = (path) =>
    new URL(path, document.querySelector("[data-page-link]").href.split("?")[0]);

  actions.edit = (button) => limfb.state.edit(limfb.editsOf(button));

  actions.copyLink = async (button) => {
    await limfb.state.settled();
    limfb.uploads.adopt();
    const copied = await copy(location.href);
    button.textContent = copied ? "Copied" : "Copy it from the address bar";
    setTimeout(() => (button.textContent = "Copy link"), 2000);
  };

  async function copy(text) {
    try {
      await navigator.clipboard.writeText(text);
      return true;
    } catch {
      // A team's server on plain HTTP has no clipboard API.
      const box = Object.assign(document.createElement("textarea"), { value: text });
      const focused = document.activeElement;
      document.body.append(box);
      box.select();
      const copied = document.execCommand("copy");
      box.remove();
      focused.focus();
      return copied;
    }
  }

  document.addEventListener("change", async ({ target }) => {
    const address = target.name === "preset" && target.selectedOptions[0].dataset.address;
    if (!address) return;
    await limfb.state.settled();
    const view = location.search.match(/\b(pin|gain_axis)=[^&]*/g) ?? [];
    const left = limfb.uploads.namesInUse().map((name) => `“${name}”`).join(" and ");
    const note = left && `The preset does not use ${left}. Go back, or choose from Your uploads, to use that again.`;
    limfb.state.visit([address, ...view].join("&"), { note });
  });

  /** A value typed just now belongs in the link, so the page is first drawn again for it. */
  async function follow(link) {
    const words = link.textContent;
    await limfb.state.settled();
    const isSameOffer = link.isConnected && link.textContent === words;
    if (isSameOffer && !limfb.parts.isOutOfDate(link)) limfb.state.visit(link.href);
  }

  document.addEventListener("click", (event) => {
    const target = event.target.closest("[data-action], a[data-follow], a[data-page-link]");
    if (!target) return;
    const opensElsewhere = event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;
    if (limfb.parts.isMarkedOld(target)) {
      event.preventDefault();
    } else if (target.dataset.action) {
      // The first click of a double click may have put another button under the pointer.
      if (event.detail < 2) actions[target.dataset.action](target);
    } else if (!opensElsewhere) {
      event.preventDefault();
      follow(target);
    } else if (limfb.parts.isOutOfDate(target)) {
      event.preventDefault();
    }
  });
})();
