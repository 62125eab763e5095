// Small helpers for the document. Text goes in as text only, never as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/** Leaves equal text alone, which keeps a selection and spares a layout. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** The longest round length, in metres and in words, that is at most `limitM`. */
export function roundLength(limitM) {
  const decade = 10 ** Math.floor(Math.log10(limitM));
  const metres = decade * ([5, 2].find((step) => step * decade <= limitM) ?? 1);
  const [unit, perMetre] = metres < 0.01 ? ["mm", 1000] : metres < 1 ? ["cm", 100] : ["m", 1];
  return [metres, `${Number((metres * perMetre).toPrecision(1))} ${unit}`];
}
