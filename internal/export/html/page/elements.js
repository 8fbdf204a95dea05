// The pieces that pages are made of. Strings only ever become text nodes.

/** @typedef {Node | string | false | undefined} Child */

/** @param {string} id */
function byId(id) { return /** @type {HTMLElement} */ (document.getElementById(id)); }

/**
 * Makes an element from a tag and classes, such as "td.number".
 * @param {string} selector @param {...(Child | Child[])} children
 */
function el(selector, ...children) {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(' ');
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/**
 * @template {Element} E
 * @param {E} element @param {Record<string, string | number>} attributes
 */
function withAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/** @param {string} selector @param {string} text @param {() => void} action */
function button(selector, text, action) {
  return Object.assign(el(selector, text), {onclick: action});
}

/** @param {number} n */
function hex(n) { return `${n < 0 ? '-' : ''}0x${Math.abs(n).toString(16)}`; }

/** @param {number} n */
function grouped(n) { return String(n).replace(/\B(?=(\d{3})+$)/g, ','); }

/** @param {number} n @param {string} noun */
function plural(n, noun) { return `${grouped(n)} ${noun}${n === 1 ? '' : 's'}`; }

/** @param {Entity} entity @param {string} [text] */
function link(entity, text = entity.fullLabel) {
  return withAttributes(el(`a.name.${entity.kind}`, text), {href: `#${entity.key}`});
}

/**
 * Fills an element with the first items and a button for more, so that no page is slow.
 * @template T
 * @param {HTMLElement} parent @param {T[]} items @param {number} first
 * @param {(item: T) => Node} render
 */
function paged(parent, items, first, render) {
  const step = 500;
  let shown = 0;
  /** @param {number} count */
  const show = count => {
    parent.append(...items.slice(shown, shown += count).map(item => render(item)));
    if (shown >= items.length) return;
    const more = button('button.more', `${grouped(items.length - shown)} more`, () => {
      const next = shown;
      holder.remove();
      show(step);
      const added = /** @type {HTMLElement} */ (parent.children[next]);
      (added.querySelector('a') ?? added).focus();
    });
    const holder = parent.tagName === 'TBODY' ? el('tr', withAttributes(el('td', more), {colspan: 9})) : more;
    parent.append(holder);
  };
  show(items.length === first + 1 ? first + 1 : first);
  return parent;
}

/** @param {Entity[]} entities @param {number} [first] */
function links(entities, first = 24) {
  return entities.length ? paged(el('div.links'), entities, first, link) : el('span.faint', 'none');
}

/**
 * @template T
 * @param {string[]} headings @param {T[]} items @param {(item: T) => Node} row @param {number} [first]
 */
function table(headings, items, row, first = 64) {
  return el('div.card.scroll', el('table', el('thead', el('tr', headings.map(text => el('th', text)))), paged(el('tbody'), items, first, row)));
}

/** @param {string} title @param {number | undefined} count @param {...Child} children */
function section(title, count, ...children) {
  return el('section', el('h2', title, count !== undefined && el('span.count', grouped(count))), children);
}

const keywords = new Set(`_Bool _Noreturn __attribute__ __int128 auto bool break case char const continue default do double else enum
  extern float for goto if inline int long register restrict return short signed sizeof static struct switch typedef union
  unsigned void volatile while`.split(/\s+/));

/**
 * Colours C text, links the types in it and applies the renames.
 * @param {string} text @param {Entity[]} [declared] what the text declares
 * @returns {Child[]}
 */
function cText(text, declared = []) {
  const own = new Map(declared.map(entity => [entity.spelling.id, entity]));
  return [...text.matchAll(/(\/\*.*?\*\/)|(struct|union|enum) (\w+)|\w+|[^\w/]+|\//g)].flatMap(/** @returns {Child[]} */ ([token, comment, keyword, tag]) => {
    if (comment) return [el(comment.startsWith('/* #') ? 'span.tag' : 'span.faint', comment)];
    if (keywords.has(token)) return [el('span.keyword', token)];
    const entity = keyword ? model.byKey.get(`${keyword}/${tag}`) : own.get(token) ?? model.byKey.get(`typedef/${token}`) ?? model.byKey.get(`enum/${token}`);
    if (!entity) return [token];
    return [keyword && el('span.keyword', `${keyword} `), link(entity, entity.identifier)];
  });
}

/** An entity's C, with a button that copies it. @param {Entity} entity */
function cBlock(entity) {
  const code = el('pre', cText(entity.spelling.c, entity.declaration ? [entity] : entity.fields));
  const copy = button('button.copy', 'Copy C', () => navigator.clipboard.writeText(`${code.textContent}\n`).then(
    () => toast('Copied'),
    () => { getSelection()?.selectAllChildren(code); toast('The browser refused; the text is selected for you to copy'); }));
  return el('div.card.code', code, copy);
}

/** Links the functions that a sentence names. Plain words are left, though a function may be called "it". @param {string} text */
function prose(text) {
  return visible(text).split(/(\w*[_A-Z]\w*)/).map((word, i) => {
    const entity = i % 2 ? model.bySymbol.get(word) ?? model.byKey.get(`global/${word}`) ?? model.byKey.get(`struct/${word}`) : undefined;
    return entity ? link(entity) : word;
  });
}

/** @param {string} text */
function toast(text) {
  byId('toast').textContent = text;
  byId('toast').animate({opacity: [1, 1, 1, 1, 0]}, 2000);
}
