// Builds elements, by hand or from the JSON of Dash's html components; pages/shared/blocks.py says why.
// Text only ever becomes text nodes. Elements that stay the same are kept, and with them the focus.
(() => {
  const limfb = (window.limfb ??= {});
  const NAMES = { className: "class", htmlFor: "for", tabIndex: "tabindex" };
  const given = new WeakMap(); // Others, such as a details' `open`, are the user's or a script's.

  function setAttributes(element, { children, ...props }) {
    const stated = Object.entries(props).filter(([, value]) => value !== null && value !== false);
    const now = new Map(stated.map(([name, value]) => [NAMES[name] ?? name, value === true ? "" : `${value}`]));
    const before = given.get(element) ?? new Map();
    for (const name of before.keys()) if (!now.has(name)) element.removeAttribute(name);
    for (const [name, value] of now) if (before.get(name) !== value) element.setAttribute(name, value);
    given.set(element, now);
  }

  function fill(parent, children) {
    const blocks = [children].flat(Infinity).filter((block) => (block ?? "") !== "" && block !== false);
    blocks.forEach((block, index) => {
      const old = parent.childNodes[index];
      const tag = block.type?.toUpperCase() ?? "#text";
      let node = old;
      if (old?.nodeName !== tag) {
        node = block.type ? document.createElement(tag) : document.createTextNode("");
        old ? old.replaceWith(node) : parent.append(node);
      }
      if (block.type) {
        setAttributes(node, block.props);
        if (!tag.includes("-")) fill(node, block.props.children); // A custom element fills itself.
      } else if (node.data !== `${block}`) node.data = block;
    });
    while (parent.childNodes.length > blocks.length) parent.lastChild.remove();
  }

  limfb.make = (tag, properties, ...children) => {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  };

  limfb.svg = (tag, attributes, ...children) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  };

  limfb.markup = {
    fill,
    unfold() {
      for (const element of document.querySelectorAll("[data-markup]")) {
        fill(element, JSON.parse(element.dataset.markup));
        delete element.dataset.markup;
      }
    },
  };
})();
