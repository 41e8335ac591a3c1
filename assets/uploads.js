// Sends a file to the server, and asks the user when it can be read in more than one way.
// Names from the file reach the page only through textContent.
(() => {
  const limfb = (window.limfb ??= {});
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

  function say(place, text, className = "") {
    const message = make("p", { textContent: text, className });
    place.lastChild.replaceChildren(...(text ? [message] : []));
  }

  async function upload(place, file, options = {}, edits = {}) {
    const { upload: kind, limit } = place.dataset;
    if (file.size > limit) {
      return say(place, `${file.name} is larger than the limit of ${limit / 2 ** 20} MiB.`, "problem");
    }
    say(place, `Reading ${file.name}…`);
    const address = limfb.siteAddress(`api/uploads/${kind}`);
    address.search = new URLSearchParams({ name: file.name.slice(0, 200), ...options });
    let response, answer;
    try {
      response = await fetch(address, { method: "POST", body: file });
      answer = await response.json();
    } catch {
      const cause = response ? `was refused with status ${response.status}` : "did not get through";
      return say(place, `The upload ${cause}.`, "problem");
    }
    if (response.status === 503) {
      say(place, "The server is busy. Trying again…");
      setTimeout(() => place.isConnected && upload(place, file, options, edits), 2000);
    } else if (response.ok) {
      say(place, "");
      limfb.state.edit({ [kind]: answer.id }, edits);
    } else if (answer.choices) {
      ask(place, answer, (value) => upload(place, file, { ...options, [answer.option]: value }));
    } else {
      say(place, answer.error, "problem");
      if (options.axes) place.lastChild.append(otherAxes((axes) => upload(place, file, { ...options, axes })));
    }
  }

  function ask(place, { doubt, option, choices }, choose) {
    say(place, `${doubt}. Which is it?`, "warning");
    for (const [value, label] of choices) {
      const button = make("button", { className: "choice", onclick: () => choose(value) });
      button.append(make("strong", { textContent: value }), ` ${label}`);
      place.lastChild.append(button);
    }
    if (option === "axes" && place.dataset.upload === "trace") place.lastChild.append(otherAxes(choose));
  }

  function otherAxes(choose) {
    const box = make("input", { placeholder: "or type them: time,subcarrier=3,rx,tx" });
    box.ariaLabel = "The order of the axes";
    box.onkeydown = ({ key }) => key === "Enter" && choose(box.value);
    return box;
  }

  limfb.uploads = {
    open() {
      for (const place of document.querySelectorAll("[data-upload]")) {
        const input = make("input", { type: "file", id: `file-${place.dataset.upload}` });
        input.onchange = () => {
          if (input.files.length) upload(place, input.files[0]);
          input.value = ""; // So that choosing the same file again, mended, is noticed.
        };
        place.replaceChildren(input, make("div", { className: "dialogue", ariaLive: "polite" }));
      }
    },
  };

  (limfb.actions ??= {}).tryExample = async (button) => {
    const example = await fetch(limfb.siteAddress("api/example-series.npz"));
    const file = new File([await example.blob()], "example-series.npz");
    upload(document.querySelector("[data-upload=trace]"), file, {}, limfb.editsOf(button));
  };
})();
