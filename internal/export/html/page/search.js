// The list beside the page, which is also the result of a search. Only the rows in view exist.

const rowHeight = 28; // as in style.css

/** @type {Record<string, string>} */
const tabOf = {function: 'Functions', import: 'Functions', global: 'Globals'};

const list = {
  tab: 'All',
  /** @type {Entity[]} */
  matches: [],
  cursor: 0,
};

function searchBox() { return /** @type {HTMLInputElement} */ (byId('search')); }

/** Finds entities by name or address: exact matches, then prefixes, then the rest. @param {string} query */
function search(query) {
  const all = [...model.functions, ...model.types, ...model.globals], words = query.split(/\s+/);
  if (!query) return all;
  const digits = /^(?:0x)?([0-9a-f]{1,16})$/.exec(query)?.[1];
  const covering = digits && (digits !== query || /\d/.test(digits)) ? entityAt(BigInt(`0x${digits}`)) : undefined;
  /** @type {Entity[][]} */
  const ranks = [covering ? [covering] : [], [], []];
  // Fields are found only by names that someone chose or that evidence suggests.
  for (const entity of [...all, ...model.types.flatMap(type => type.fields.filter(field => !field.identifier.startsWith('field_')))]) {
    const name = entity.label.toLowerCase();
    const text = `${name} ${entity.spelling.id.toLowerCase()} ${!entity.owner && entity.plainName || ''} ${digits && entity.declaration?.address || ''}`;
    if (entity === covering || !words.every(word => text.includes(word) || words.length > 1 && word === entity.kind)) continue;
    ranks[name === query || entity.plainName === query ? 0 : name.startsWith(query) ? 1 : 2].push(entity);
  }
  return ranks.flat();
}

/** @param {boolean} [keepPlace] */
function filterList(keepPlace) {
  const found = search(searchBox().value.trim().toLowerCase());
  byId('tabs').replaceChildren(...['All', 'Functions', 'Types', 'Globals'].map((tab, i) => {
    const matches = tab === 'All' ? found : found.filter(entity => (tabOf[entity.kind] ?? 'Types') === tab);
    if (tab === list.tab) list.matches = matches;
    const choice = button('button', tab, () => {
      list.tab = tab;
      filterList();
      /** @type {HTMLElement} */ (byId('tabs').children[i]).focus();
    });
    choice.append(el('small', grouped(matches.length)));
    return withAttributes(choice, {'aria-pressed': String(tab === list.tab)});
  }));
  byId('rows').style.height = `${list.matches.length * rowHeight}px`;
  if (!keepPlace) list.cursor = byId('list').scrollTop = 0;
  drawList();
}

function drawList() {
  const first = Math.floor(byId('list').scrollTop / rowHeight), current = currentEntity();
  const rows = list.matches.slice(first, first + Math.ceil(innerHeight / rowHeight)).map((entity, i) => {
    const name = entity.fullLabel, at = first + i;
    const aside = entity.declaration?.address ?? (entity.isRecord && sizeOf(entity) ? `${grouped(sizeOf(entity))} B` : entity.kind);
    const row = el(entity === (current?.owner ?? current) ? 'a.current' : 'a',
      el(`span.badge.${entity.kind}`, entity.owner ? '.' : entity.kind[0]), el('span.label', name), el('span.faint', aside));
    row.style.top = `${at * rowHeight}px`;
    return withAttributes(row, {href: `#${entity.key}`, title: name, id: `row${at}`, tabindex: -1, role: 'option', 'aria-selected': String(at === list.cursor)});
  });
  byId('rows').replaceChildren(...list.matches.length ? rows : [el('p.faint', 'No matches')]);
  searchBox().setAttribute('aria-activedescendant', `row${list.cursor}`);
}

/** Scrolls the list to an entity that it holds but does not show. @param {Entity | undefined} entity */
function revealInList(entity) {
  const view = byId('list'), top = entity ? list.matches.indexOf(entity) * rowHeight : -1;
  if (top >= 0 && (top + rowHeight <= view.scrollTop || top > view.scrollTop + view.clientHeight)) view.scrollTop = top - 8 * rowHeight;
  drawList();
}

/** @param {boolean} open whether the list covers the page, in a narrow window */
function openList(open) { document.body.classList.toggle('listing', open); }

/** @param {KeyboardEvent} event */
function searchKey(event) {
  const view = byId('list'), page = Math.floor(view.clientHeight / rowHeight);
  const move = {ArrowDown: 1, ArrowUp: -1, PageDown: page, PageUp: -page}[event.key];
  if (move) {
    list.cursor = Math.max(0, Math.min(list.cursor + move, list.matches.length - 1));
    const top = list.cursor * rowHeight;
    view.scrollTop = Math.min(top, Math.max(view.scrollTop, top + rowHeight - view.clientHeight));
    openList(true);
    drawList();
  } else if (event.key === 'Enter' || event.key === 'Escape') {
    const chosen = list.matches[list.cursor];
    if (event.key === 'Enter' && !chosen) return;
    if (event.key === 'Enter') location.hash = chosen.key;
    else searchBox().value = '';
    filterList(event.key === 'Enter');
    openList(false);
    byId('main').focus();
  } else {
    return;
  }
  event.preventDefault();
}
