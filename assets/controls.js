// Keeps the controls and the state in step: turns changes into edits, and shows the server's reply.
(() => {
  const limfb = (window.limfb ??= {});
  const all = (selector) => document.querySelectorAll(selector);

  limfb.ONE_COLUMN = matchMedia("screen and (max-width: 900px)"); // As in 02-layout.css.

  let scales = {};
  let last = null;
  let reasons = {};
  let inUse = null;
  let isPointerDown = false;
  let isDragging = false; // A thumb has moved since the pointer went down.
  let startedFrom = "";
  // This is what Dash holds for each slider. It tells the user's changes from our own.
  const held = { slider: {}, scale: {} };
  const confirmed = new WeakMap();

  /** Writes the server's value into a box, but leaves what the user is in the middle of typing. */
  function putInBox(box, text) {
    if (confirmed.get(box) !== text) box.value = text;
    confirmed.set(box, text);
  }

  const isTyped = (box) => confirmed.get(box) !== box.value;

  function confirm(box) {
    if (!last || !isTyped(box)) return;
    confirmed.set(box, box.value);
    const isCleared = box.placeholder && !box.value.trim();
    limfb.state.edit({ [box.name]: isCleared ? null : withUnit(box.name, box.value) });
  }

  /** A number that was typed but not yet accepted is meant in the new unit. Any other is converted. */
  function changeUnit(menu) {
    const box = menu.closest(".entry").querySelector("input");
    const isPending = isTyped(box) || limfb.state.isEditing(box.name);
    confirmed.set(box, box.value);
    const text = isPending && box.value.trim() ? box.value : last.values[menu.value];
    limfb.state.edit({ [box.name]: withUnit(box.name, text, menu.value) });
  }

  const stopsOf = (name) => scales[held.scale[name]].stops;
  const valueOf = (name) => last.values[last.shown[name] ?? name];

  /** A bare number is in the unit on show, which the server must be told unless it is the name's own. */
  function withUnit(name, text, shown = last.shown[name] ?? name) {
    return shown !== name && /[\d.]\s*$/.test(text) ? `${text} ${last.units[shown]}` : text;
  }

  /** `named` is the name of a scale that came with the page, or else a scale itself. */
  function showSlider(name, text, named) {
    const scale = named.stops?.join() ?? named;
    scales[scale] ??= named;
    const { stops, marks } = scales[scale];
    const distances = stops.map((stop) => Math.abs(stop - text));
    const value = stops.includes(text) ? stops.indexOf(text) : distances.indexOf(Math.min(...distances));
    const isRescaled = held.scale[name] !== scale;
    if (!isRescaled && held.slider[name] === value) return;
    [held.scale[name], held.slider[name]] = [scale, value];
    dash_clientside.set_props({ slider: name }, { value, ...(isRescaled && { marks, max: stops.length - 1 }) });
  }

  /** A thumb that the user moves has the focus. Dash's own callback would tell us a frame later. */
  function slid(thumb) {
    const { control: name } = thumb.closest("[data-control]")?.dataset ?? {};
    const value = Number(thumb.getAttribute("aria-valuenow"));
    if (!last || !name || thumb !== document.activeElement || held.slider[name] === value) return;
    held.slider[name] = value;
    const text = stopsOf(name)[value];
    limfb.state.edit({ [name]: withUnit(name, text) }, { replaces: isDragging }); // Back undoes a drag whole.
    isDragging = isPointerDown;
    putInBox(document.querySelector(`input[name=${name}]`), text);
    limfb.sliding.follow({ unit: last.shown[name] ?? name, value: Number(text) });
  }

  function showUnit(control, name, reply) {
    const unit = control.querySelector("[data-unit]");
    if (!unit) return;
    if (unit.tagName === "SELECT") unit.value = reply.shown[name];
    else unit.textContent = reply.units[reply.shown[name]];
    if (name === "fdt") {
      control.querySelector("label").firstChild.data = unit.value === "speed_kmh" ? "Speed" : "Doppler";
    }
  }

  /** Says beside a control why its edit was refused, as the notices may be far out of sight. */
  function showReason(place) {
    const { reason: name } = place.dataset;
    const [text, shown] = [reasons[name], place.querySelector(".reason")];
    if (text === shown?.textContent) return;
    shown?.remove();
    if (text) place.append(limfb.make("p", { className: "reason", id: `reason-${name}`, textContent: text }));
    place.querySelector(".reason")?.scrollIntoView({ block: "nearest" });
    const entry = place.querySelector("input, select");
    if (text) entry.setAttribute("aria-describedby", `reason-${name}`);
    else entry.removeAttribute("aria-describedby");
  }

  function showControl(control, reply) {
    const { control: name } = control.dataset;
    const entry = control.querySelector("input[name], select");
    entry.disabled = reply.fixed.includes(name);
    entry.setAttribute("aria-invalid", reply.rejected.includes(name));
    control.classList.toggle("fixed", entry.disabled);
    for (const menu of control.querySelectorAll("select")) {
      for (const option of menu.options) {
        option.hidden = option.disabled = reply.offered[menu.name]?.includes(option.value) === false;
      }
    }
    showUnit(control, name, reply);
    if (limfb.state.isEditing(name)) return;

    const value = valueOf(name);
    if (entry.tagName === "SELECT") {
      choose(entry, value, reply.uploads[name]?.name ?? value);
    } else {
      entry.placeholder = reply.placeholders[name] ?? entry.placeholder;
      putInBox(entry, entry.placeholder && !reply.given.includes(name) ? "" : value);
    }
    if (control.classList.contains("slider")) showSlider(name, value, reply.scales[name] ?? name);
  }

  /** Selects a value, adding it if the menu does not offer it, as with an upload's id. */
  function choose(menu, value, label) {
    menu.querySelector("option.extra")?.remove();
    if (![...menu.options].some((option) => option.value === value)) {
      menu.add(Object.assign(new Option(label, value), { className: "extra" }));
    }
    menu.value = value;
  }

  /** dcc.Slider has no label of its own, and would read out the index of its stop. */
  function labelSliders() {
    for (const control of all(".slider")) {
      const { control: name } = control.dataset;
      // A slider can be there before its label has been built.
      const thumb = control.querySelector("label") && control.querySelector("[role=slider]");
      thumb?.setAttribute("aria-label", control.querySelector("label").textContent);
      thumb?.setAttribute("aria-valuetext", last ? withUnit(name, valueOf(name)) : "");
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

  /** The note keeps its height after an edit, or the sliders would jump from under the pointer. */
  function showPresetNote({ values: { preset } }) {
    const note = document.querySelector("[data-caption=preset]");
    if (!note) return;
    if (preset || !startedFrom) {
      note.style.minHeight = "";
      startedFrom = note.textContent && preset;
      if (startedFrom) note.style.minHeight = `${note.offsetHeight}px`;
    } else {
      note.textContent = `Changed from the preset “${startedFrom}”.`;
    }
  }

  function showSections(reply) {
    for (const section of all("[data-section]")) {
      section.hidden = reply.hidden.includes(section.dataset.section);
      section.classList.toggle("leading", reply.leading.includes(section.dataset.section));
    }
  }

  /** The leading plots fill what the figures above them leave of the screen. */
  function fitBoard() {
    const board = document.querySelector(".board");
    board?.style.setProperty("--above", `${Math.round(board.getBoundingClientRect().top + scrollY)}px`);
  }

  const above = new ResizeObserver(fitBoard);

  limfb.controls = {
    open(setup) {
      ({ scales } = setup);
      [last, inUse] = [null, null];
      above.disconnect();
      for (const part of all("main > :not(.card, .board)")) above.observe(part);
      for (const control of all(".slider")) {
        held.slider[control.dataset.control] = 0;
        held.scale[control.dataset.control] = control.dataset.control;
      }
    },

    /** On a phone the controls lie among the answers, whose height `redraw` may change. */
    holdingStill(redraw) {
      if (!inUse || !limfb.ONE_COLUMN.matches || limfb.isOutOfSight(inUse)) return redraw();
      const { top } = inUse.getBoundingClientRect();
      redraw();
      const moved = inUse.hidden ? 0 : inUse.getBoundingClientRect().top - top;
      if (Math.abs(moved) >= 1) scrollBy(0, moved);
    },

    /** A refusal's reason stays on show until the next reply that `followsEdit`. */
    show(reply, followsEdit) {
      if (followsEdit) ({ reasons } = reply);
      for (const place of all("[data-reason]")) showReason(place);
      const added = reply.given.filter((name) => !last?.given.includes(name));
      // A preset gives so many values that every group would open.
      unfoldFor(reply.values.preset ? added.filter((name) => name === "rank" || name === "users") : added, reply);
      for (const menu of all("select[name=preset]")) menu.value = reply.values.preset;
      last = reply;
      limfb.suggest(reply.suggested, () => all("[data-control]").forEach((control) => showControl(control, reply)));
      for (const place of all("[data-caption]")) {
        place.textContent = reply.captions[place.dataset.caption] ?? "";
      }
      for (const place of all("[data-term]")) {
        place.firstChild.data = reply.terms[place.dataset.term];
      }
      showPresetNote(reply);
      showSections(reply);
      for (const button of all("[data-switch]")) {
        const [[name, text]] = Object.entries(limfb.editsOf(button));
        button.ariaPressed = reply.values[name] === (text ?? "");
      }
      labelSliders();
    },

    valueOf,

    forgetEdits() {
      [startedFrom, reasons] = ["", {}];
    },
  };

  document.addEventListener("change", ({ target }) => {
    if (target.matches("select[data-unit]")) {
      changeUnit(target);
    } else if (target.matches("[data-control] select")) {
      limfb.state.edit({ [target.name]: target.value || null });
    }
  });
  // Going from a box to its own menu of units confirms nothing, as the unit may yet change.
  document.addEventListener("focusout", ({ target, relatedTarget }) => {
    const entry = target.closest?.("[data-control] .entry");
    if (entry && !entry.contains(relatedTarget)) confirm(entry.querySelector("input"));
  });
  for (const event of ["pointerdown", "focusin"]) {
    document.addEventListener(event, ({ target }) => (inUse = target.closest?.("[data-control]")), true);
  }
  for (const event of ["pointerdown", "pointerup", "pointercancel"]) {
    document.addEventListener(event, () => ([isPointerDown, isDragging] = [event === "pointerdown", false]), true);
  }
  document.addEventListener("keydown", ({ target, key }) => {
    if (key === "Enter" && target.matches("[data-control] .entry input")) confirm(target);
  });
  new MutationObserver((moves) => moves.forEach(({ target }) => slid(target))).observe(document.documentElement, {
    attributeFilter: ["aria-valuenow"],
    subtree: true,
  });
  // The sliders' code loads lazily, so they can appear after the first reply.
  new MutationObserver(() => {
    if (document.querySelector(".slider [role=slider]:not([aria-valuetext])")) labelSliders();
  }).observe(document.documentElement, { childList: true, subtree: true });
})();
