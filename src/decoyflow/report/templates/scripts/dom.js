// Making elements. Names reach the page only as text nodes and attribute values.
const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

const make = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

const shape = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// A word with the explanation that the list of terms gives it.
function term(key, words) {
  const title = byId(`term-${key}`).nextElementSibling.textContent;
  return make("a", { class: "term", href: `#term-${key}`, title }, words);
}

const paragraph = (...children) => make("p", {}, ...children);
const remark = (...children) => make("p", { class: "quiet" }, ...children);

// Pairs of a name and a value; one without a value is left out.
const factList = (pairs) => make("dl", { class: "facts" },
  pairs.filter(([, value]) => value).map(([name, value]) => make("div", {}, make("dt", {}, name), make("dd", {}, value))));
