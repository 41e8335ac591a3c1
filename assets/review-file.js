// Writes a review as a document, which the Review page previews and prints, and as one HTML file.
//
// The file has no script that runs, and loads nothing. Its data is JSON, which pages/review/file.py
// reads. An "entry" here is an item of the review together with its `excerpt` and its `picture`.
(() => {
  const limfb = (window.limfb ??= {});
  const make = (...parts) => limfb.make(...parts);
  const FORMAT = 1;
  const STYLESHEETS = /\/\d\d-(theme|summary|cards|review)\.css/;
  const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

  const asDataUrl = (type, text) => `data:${type};charset=utf-8,${encodeURIComponent(text.toWellFormed?.() ?? text)}`;
  const titleOf = ({ page, title }) => `${page}: ${title}`;
  const paragraphs = (text) => (text.trim() ? [make("p", { className: "written" }, text)] : []);
  const list = (texts) => make("ul", {}, ...texts.map((text) => make("li", {}, text)));
  const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
  const inWords = new Intl.ListFormat("en-GB");

  /** Returns an excerpt's picture as a data URL, or null if it has none. */
  async function pictureOf({ plot, body }) {
    if (plot) return limfb.files.still(plot);
    const film = filmIn(body);
    return film ? asDataUrl("image/svg+xml", limfb.film.still(film)) : null;
  }

  function filmIn(blocks) {
    const found = [blocks].flat(Infinity).map((block) => block?.props && (block.props.film ?? filmIn(block.props.children)));
    return found.find(Boolean);
  }

  /** Returns what an item shows below its title and its note. */
  function contentOf({ excerpt, picture }) {
    const body = make("div", { className: "excerpt" });
    limfb.markup.fill(body, excerpt.body);
    for (const player of body.querySelectorAll("beam-player")) player.remove();
    for (const link of body.querySelectorAll("a")) link.href = limfb.siteAddress(link.getAttribute("href")).href;
    const image = picture ? [make("img", { src: picture, alt: `${excerpt.title}. Its numbers are in the table below.` })] : [];
    const origin = make("p", { className: "origin" }, make("a", { href: excerpt.address }, excerpt.address));
    if (excerpt.rows.length) {
      const href = asDataUrl("text/csv", limfb.files.table(excerpt));
      origin.append(make("a", { href, download: "limfb-points.csv", className: "points" }, "All points as CSV"));
    }
    const isSaid = body.textContent.includes(excerpt.caption);
    return [...image, body, ...(isSaid ? [] : [make("p", { className: "origin" }, excerpt.caption)]), origin];
  }

  /** Returns the numbers of the items that have each text, in the order in which the texts come. */
  function itemsByText(excerpts, field) {
    const found = new Map();
    excerpts.forEach((excerpt, index) => {
      for (const text of excerpt[field]) found.set(text, [...(found.get(text) ?? []), index + 1]);
    });
    return found;
  }

  const namesOf = (items) => `${items.length > 1 ? "Items" : "Item"} ${inWords.format(items.map(String))}`;

  /** Phrases make one sentence, and any remarks that are sentences themselves follow it. */
  function asSentences(texts) {
    const [remarks, phrases] = [true, false].map((isRemark) => texts.filter((text) => text.endsWith(".") === isRemark));
    return [...(phrases.length ? [`${capitalised(phrases.join("; "))}.`] : []), ...remarks].join(" ");
  }

  /** Items that differ from the others in the same way share a row. */
  function assumptions(excerpts) {
    const shared = excerpts[0].assumed.filter((text) => excerpts.every(({ assumed }) => assumed.includes(text)));
    const apart = excerpts.map(({ assumed }) => ({ own: [asSentences(assumed.filter((text) => !shared.includes(text)))] }));
    const rows = [...itemsByText(apart, "own")]
      .filter(([text]) => text)
      .map(([text, items]) => make("tr", {}, make("th", { scope: "row" }, namesOf(items)), make("td", {}, text)));
    const differences = make("table", { className: "differences" }, make("tbody", {}, ...rows));
    return make(
      "section",
      { className: "card assumptions" },
      make("h2", {}, "Assumptions"),
      make("h3", {}, "What all the items share"),
      make("p", {}, shared.length ? asSentences(shared) : "They share none."),
      make("h3", {}, "Where they differ"),
      rows.length ? differences : make("p", {}, "They differ in none."),
    );
  }

  function limits(excerpts) {
    const texts = [...itemsByText(excerpts, "limits")].map(([text, items]) =>
      items.length === excerpts.length ? text : `${namesOf(items)}: ${text}`,
    );
    return make("section", { className: "card" }, make("h2", {}, "Limits"), list(texts));
  }

  const summaryOf = (excerpts) => (excerpts.length ? [assumptions(excerpts), limits(excerpts)] : []);
  const releaseOf = (entries) => [...new Set(entries.map(({ excerpt }) => excerpt.version))].join(", ");
  const nameOf = ({ title }) => title.trim() || "Design review";

  function documentOf(review, entries) {
    const day = new Date().toLocaleDateString("en-GB", { dateStyle: "long" });
    const origin = `Computed with limfb ${releaseOf(entries)}, and saved on ${day}. To compute its figures anew, `;
    const items = entries.map((entry, index) => {
      const heading = make("h2", {}, `${index + 1}. ${titleOf(entry.excerpt)}`);
      return make("section", { className: "card" }, heading, ...paragraphs(entry.note), ...contentOf(entry));
    });
    return make(
      "article",
      { className: "document" },
      make("h1", {}, nameOf(review)),
      make("p", { className: "assumed" }, origin, "open the HTML file on the Review page, or run ", make("code", {}, "limfb review FILE"), "."),
      ...paragraphs(review.notes),
      ...items,
      ...summaryOf(entries.map(({ excerpt }) => excerpt)),
    );
  }

  function dataOf({ title, notes }, entries) {
    const items = entries.map(({ page, card, query, note, excerpt }) => {
      return { page, card, query, title: titleOf(excerpt), note, figures: excerpt.figures };
    });
    const data = JSON.stringify({ format: FORMAT, version: releaseOf(entries), title, notes, items });
    return data.replaceAll("<", "\\u003c"); // Or a note could end the element that holds this.
  }

  function fileOf(review, entries) {
    const sheets = [...document.styleSheets].filter(({ href }) => STYLESHEETS.test(href));
    const rules = sheets.flatMap(({ cssRules }) => [...cssRules].map(({ cssText }) => cssText));
    return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
${make("title", {}, nameOf(review)).outerHTML}
<style>
${rules.join("\n")}
</style>
</head>
<body>
<main>${documentOf(review, entries).outerHTML}</main>
<script type="application/json" id="limfb-review">${dataOf(review, entries)}</script>
</body>
</html>
`;
  }

  limfb.reviewFile = { titleOf, nameOf, pictureOf, contentOf, summaryOf, documentOf, fileOf };
})();
