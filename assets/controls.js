// Keeps the controls and the state in step: turns changes into edits, and shows the server's reply.
(() => {
  const limfb = (window.limfb ??= {});
  const all = (selector) => document.querySelectorAll(selector);

  let stops = {};
  let last = null;
  // What Dash holds for each box and slider. It tells the user's changes from our own.
  const held = { box: {}, slider: {} };

  function put(kind, name, value) {
    if (held[kind][name] === value) return;
    held[kind][name] = value;
    dash_clientside.set_props({ [kind]: name }, { value });
  }

  function nearestStop(name, text) {
    const distances = stops[name].map((stop) => Math.abs(stop - text));
    return distances.indexOf(Math.min(...distances));
  }

  function showControl(control, reply) {
    const { control: name } = control.dataset;
    const entry = control.querySelector("input[name], select");
    entry.disabled = reply.fixed.includes(name);
    entry.setAttribute("aria-invalid", reply.rejected.includes(name));
    control.classList.toggle("fixed", entry.disabled);
    if (limfb.state.isEditing(name)) return;

    const value = reply.values[name];
    if (entry.tagName === "SELECT") {
      choose(entry, value, name === "codebook" ? "Your file" : value);
    } else {
      put("box", name, entry.placeholder && !reply.given.includes(name) ? "" : value);
    }
    if (control.classList.contains("slider")) put("slider", name, nearestStop(name, value));
  }

  /** Also for a value that the menu does not offer, such as an upload's id. */
  function choose(menu, value, label) {
    if (![...menu.options].some((option) => option.value === value)) {
      menu.querySelector("option.extra")?.remove();
      menu.add(Object.assign(new Option(label, value), { className: "extra" }));
    }
    menu.value = value;
  }

  /** dcc.Slider has no label of its own, and would read out the index of its stop. */
  function labelSliders() {
    for (const control of all(".slider")) {
      const { control: name } = control.dataset;
      const thumb = control.querySelector("[role=slider]");
      thumb?.setAttribute("aria-label", control.querySelector("label").textContent);
      thumb?.setAttribute("aria-valuetext", last?.values[name] ?? "");
    }
  }

  /** A value that comes with a link must not hide in a folded group. */
  function unfoldFor(names, reply) {
    const isUpload = /^[0-9a-f]{16}$/.test(reply.values.codebook);
    for (const name of names) {
      const place = name === "codebook" && isUpload ? "upload" : "control";
      document.querySelector(`[data-${place}=${name}]`)?.closest("details")?.toggleAttribute("open", true);
    }
  }

  limfb.controls = {
    open(setup) {
      stops = setup.stops;
      last = null;
      for (const control of all("[data-control]:has(input[name])")) {
        held.box[control.dataset.control] = "";
        held.slider[control.dataset.control] = 0;
      }
    },

    show(reply) {
      unfoldFor(reply.given.filter((name) => !last?.given.includes(name)), reply);
      last = reply;
      for (const control of all("[data-control]")) showControl(control, reply);
      for (const place of all("[data-reading]")) {
        place.textContent = reply.readings[place.dataset.reading] ?? "";
      }
      for (const section of all("[data-section]")) {
        section.hidden = reply.hidden.includes(section.dataset.section);
      }
      labelSliders();
    },

    changed({ triggered, inputs_list: [sliders], states_list: [boxes] }) {
      if (!last) return;
      const fired = triggered.map((trigger) => trigger.prop_id).join();
      for (const { id, value } of [...sliders, ...boxes]) {
        const [[kind, name]] = Object.entries(id);
        if (!fired.includes(JSON.stringify(id)) || held[kind][name] === value) continue;
        held[kind][name] = value;
        const text = kind === "slider" ? stops[name][value] : (value ?? "");
        const mayBeEmpty = document.querySelector(`input[name=${name}]`).placeholder;
        limfb.state.edit({ [name]: mayBeEmpty && !text.trim() ? null : text });
        put("box", name, text);
      }
    },
  };

  document.addEventListener("change", ({ target }) => {
    if (target.matches("[data-control] select")) {
      limfb.state.edit({ [target.name]: target.value || null });
    }
  });
  // The sliders' code loads lazily, so they can appear after the first reply.
  new MutationObserver(() => {
    if (document.querySelector(".slider [role=slider]:not([aria-valuetext])")) labelSliders();
  }).observe(document.documentElement, { childList: true, subtree: true });
})();
