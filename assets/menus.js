// A long menu leads with the choices that suit the link, and its last entry brings the others back.
// The others are taken out and not just hidden, as Safari shows hidden options.
(() => {
  const limfb = (window.limfb ??= {});
  const MORE = "…";
  const menus = new WeakMap();

  function shorten(menu, values) {
    if (!menus.has(menu)) menus.set(menu, { whole: menu.cloneNode(true) });
    const state = menus.get(menu);
    if (state.isOpened || state.values === values.join()) return;
    const [labels, chosen] = [new Map([...state.whole.options].map(({ value, text }) => [value, text])), menu.value];
    const kept = values.filter((value) => labels.has(value));
    const more = new Option(`Show all ${labels.size}…`, MORE);
    menu.replaceChildren(...kept.map((value) => new Option(labels.get(value), value)), more);
    if (kept.includes(chosen)) menu.value = chosen;
    state.values = values.join();
  }

  function showAll(menu) {
    const state = menus.get(menu);
    menu.replaceChildren(...state.whole.cloneNode(true).children);
    [menu.value, state.isOpened] = [state.chosen, true];
    try {
      menu.showPicker();
    } catch {
      // Not every browser lets a page open a menu. It then takes one more click.
    }
  }

  function onChange(event) {
    const menu = event.target;
    if (!menus.has(menu)) return;
    if (menu.value !== MORE) return (menus.get(menu).chosen = menu.value);
    event.stopPropagation(); // This is no edit.
    showAll(menu);
  }

  document.addEventListener("change", onChange, { capture: true });

  /** `setValues` gives the menus their values, once they have the choices `suggested` by their ids. */
  limfb.suggest = (suggested, setValues) => {
    const entries = Object.entries(suggested).map(([id, values]) => [document.getElementById(id), values]);
    for (const entry of entries) shorten(...entry);
    setValues();
    for (const [menu] of entries) menus.get(menu).chosen = menu.value;
  };
})();
