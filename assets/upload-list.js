// The list of uploads: those that this browser has sent or opened, unless the server lists all.
//
// The browser keeps each one's id, any key that lets it rename and delete that upload, and any
// sample rate that was typed for it. Names and notes reach the page only through textContent.
(() => {
  const limfb = (window.limfb ??= {});
  const make = (...parts) => limfb.make(...parts);
  const STORE = "limfb-uploads";
  const IDS_A_REQUEST = 1000; // An address has a limit on its length.
  let held = {}; // A browser may forbid storage.

  function known() {
    try {
      return JSON.parse(localStorage.getItem(STORE)) ?? {};
    } catch {
      return held;
    }
  }

  function keep(uploads) {
    held = uploads;
    try {
      localStorage.setItem(STORE, JSON.stringify(uploads));
    } catch {
      // The list then lasts until the page is loaded again.
    }
  }

  function remember(id, facts = {}) {
    const uploads = known();
    const updated = { ...uploads[id], ...facts };
    if (JSON.stringify(updated) !== JSON.stringify(uploads[id])) keep({ ...uploads, [id]: updated });
  }

  function forget(id) {
    const { [id]: _, ...others } = known();
    keep(others);
  }

  /** Asks a route under /api/uploads, with the key of the upload `id`, and throws any refusal. */
  async function ask(path, { id, method = "GET", body } = {}) {
    const headers = { "X-Upload-Key": known()[id]?.key ?? "", "Content-Type": "application/json" };
    let response, answer;
    try {
      response = await fetch(limfb.siteAddress(`api/uploads${path}`), { method, headers, body: JSON.stringify(body) });
      answer = await response.json();
    } catch {
      throw new Error("The server does not answer.");
    }
    if (!response.ok) throw new Error(answer.error);
    return answer;
  }

  async function fetchList() {
    const [ids, uploads] = [Object.keys(known()), []];
    do {
      const answer = await ask(`?ids=${ids.splice(0, IDS_A_REQUEST).join()}`);
      if (answer.is_whole) return answer;
      uploads.push(...answer.uploads);
    } while (ids.length);
    return { uploads: uploads.sort((one, other) => other.date.localeCompare(one.date)) };
  }

  const sizeText = (bytes) => (bytes < 2 ** 20 ? `${Math.max(Math.round(bytes / 2 ** 10), 1)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`);
  const dateText = (date) => date && new Date(date).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

  function row(upload, dialog) {
    const { id, kind, name, note } = upload;
    const { key, rate } = known()[id] ?? {};
    const actions = make("div", { className: "upload-actions" });
    const item = make("li", {});
    const button = (text, onclick, className = "chip") => make("button", { onclick, className, type: "button" }, text);

    /** Changes the upload on the server, and then draws the list and the page again. */
    async function change(request) {
      try {
        await ask(`/${id}`, { id, ...request });
      } catch (error) {
        item.querySelector(".problem")?.remove();
        return item.append(make("p", { className: "problem", role: "alert", textContent: error.message }));
      }
      if (request.method === "DELETE") forget(id);
      limfb.state.edit({}, { replaces: true });
      await fill(dialog);
    }

    function choose() {
      dialog.close();
      limfb.state.edit({ [kind]: id, ...(rate && { rate_hz: rate }) });
    }

    function rename() {
      const [nameBox, noteBox] = [name, note].map((value) => make("input", { value }));
      const form = make("form", {}, make("label", {}, "Name", nameBox), make("label", {}, "Note", noteBox));
      form.append(make("button", { className: "chip" }, "Save"), button("Cancel", showActions));
      form.onsubmit = (event) => {
        event.preventDefault();
        change({ method: "PATCH", body: { name: nameBox.value, note: noteBox.value } });
      };
      actions.replaceChildren(form);
      nameBox.select();
    }

    function askToDelete() {
      const question = make("span", { role: "alert" }, "Delete it from the server? Every link to it stops working.");
      const keepIt = button("Keep it", showActions);
      // The safe answer comes first, under the pointer of a double click.
      actions.replaceChildren(question, keepIt, button("Delete for good", () => change({ method: "DELETE" }), "chip danger"));
      keepIt.focus();
    }

    function showActions() {
      const download = make("a", { className: "chip", href: limfb.siteAddress(`api/uploads/${id}`), download: "" }, "Download");
      actions.replaceChildren(...(kind ? [button("Choose", choose), download] : []));
      if (key) actions.append(button("Rename", rename), button("Delete", askToDelete));
      else if (id in known()) actions.append(button("Remove from this list", () => (forget(id), fill(dialog))));
    }

    const isInUse = limfb.uploads.idsInUse().includes(id);
    const facts = [upload.shape, sizeText(upload.bytes), dateText(upload.date), `id ${id}`, isInUse && "in use"];
    item.append(make("strong", {}, name), make("span", { className: "caption" }, facts.filter(Boolean).join(" · ")));
    item.append(...(note ? [make("span", {}, note)] : []), actions);
    showActions();
    return item;
  }

  async function fill(dialog) {
    const [, about, list] = dialog.children;
    try {
      const { uploads, is_whole: isWhole } = await fetchList();
      const whose = isWhole ? "These are all the uploads on this server." : "These are the files that this browser has uploaded or opened.";
      const rights = " Only the browser that first uploaded a file can rename or delete it.";
      about.textContent = uploads.length ? whose + rights : "This browser has not uploaded or opened a file yet.";
      list.replaceChildren(...uploads.map((upload) => row(upload, dialog)));
    } catch (error) {
      about.textContent = error.message;
    }
  }

  (limfb.actions ??= {}).listUploads = async () => {
    limfb.uploads.adopt();
    const dialog = make("dialog", { className: "upload-list", ariaLabel: "Your uploads" });
    const close = make("button", { onclick: () => dialog.close() }, "Close");
    dialog.append(make("div", { className: "head" }, make("h2", {}, "Your uploads"), close), make("p", {}), make("ul", {}));
    dialog.onclose = () => dialog.remove();
    await fill(dialog);
    document.body.append(dialog);
    dialog.showModal();
  };

  limfb.uploadList = {
    remember,

    /** Deletes an upload that was only tried. The user never relied on it, so a failure is silent. */
    async discard(id) {
      await ask(`/${id}?tried=yes`, { id, method: "DELETE" }).then(() => forget(id), () => {});
    },
  };
})();
