// The theme follows the system until the user chooses. It is personal, so it is not in the link.
(() => {
  const limfb = (window.limfb ??= {});
  const root = document.documentElement;
  const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

  function withStorage(use) {
    try {
      return use(localStorage);
    } catch {
      return null; // A browser may forbid storage.
    }
  }

  function follow() {
    const chosen = withStorage((storage) => storage.getItem("limfb-theme"));
    root.dataset.theme = chosen ?? (systemIsDark.matches ? "dark" : "light");
  }

  (limfb.actions ??= {}).switchTheme = () => {
    root.dataset.theme = root.dataset.theme === "dark" ? "light" : "dark";
    withStorage((storage) => storage.setItem("limfb-theme", root.dataset.theme));
  };
  systemIsDark.addEventListener("change", follow);
  follow();
})();
