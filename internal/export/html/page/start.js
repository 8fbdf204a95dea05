// Links, keys and start-up.

/** The entity that the link names: #function/main, #struct/node/next or #0x401000. */
function currentEntity() {
  const key = location.hash.slice(1);
  return /^0x[0-9a-f]+$/i.test(key) ? entityAt(BigInt(key)) : entityFor(key);
}

/** @param {string} key @param {Entity | undefined} entity @returns {Child[] | Promise<Child[]>} */
function pageFor(key, entity) {
  if (!entity) return key === '' ? overviewPage() : key === 'renames' ? renamesPage() : missingPage(key);
  if (entity.kind === 'global') return globalPage(entity);
  if (entity.declaration) return functionPage(entity);
  return entity.owner ? typePage(entity.owner, entity) : typePage(entity);
}

/** @param {boolean} [inPlace] whether it is the same page again, with other names */
async function showPage(inPlace) {
  const key = location.hash.slice(1), entity = currentEntity(), main = byId('main');
  // A field that was renamed far down a long table must stay on the page.
  const edited = inPlace ? entityFor(/** @type {HTMLElement} */ (document.activeElement).dataset.key ?? '') : undefined;
  const page = await pageFor(key, edited ?? entity);
  if (key !== location.hash.slice(1)) return; // the reader has moved on
  const top = inPlace ? main.scrollTop : history.state?.top;
  main.replaceChildren(el('article', page));
  main.dataset.page = key;
  main.scrollTop = top ?? 0;
  if (top === undefined) main.querySelector('.chosen')?.scrollIntoView({block: 'center'});
  if (document.activeElement !== searchBox()) /** @type {HTMLElement} */ (main.querySelector('.chosen .edit') ?? main).focus({preventScroll: true});
  document.title = [entity?.label, model.index.source, 'Retyper'].filter(Boolean).join(' · ');
  byId('renamed').textContent = String(renames.size);
  revealInList(entity?.owner ?? entity);
}

/** @param {KeyboardEvent} event */
function shortcut(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  if (event.ctrlKey || event.metaKey || event.altKey || target.closest('input, dialog')) return;
  const entity = entityFor(target.dataset.key ?? '') ?? currentEntity();
  /** @type {Record<string, () => unknown>} */
  const actions = {
    '/': () => { searchBox().focus(); searchBox().select(); },
    n: () => entity && canRename(entity) && askName(entity),
    c: () => /** @type {HTMLElement | null} */ (document.querySelector('.copy'))?.click(),
    o: () => { location.hash = ''; },
  };
  if (!Object.hasOwn(actions, event.key)) return;
  event.preventDefault();
  actions[event.key]();
}

async function start() {
  const root = document.documentElement, system = matchMedia('(prefers-color-scheme: dark)');
  const applyTheme = () => { root.dataset.theme = stored('retyper theme') ?? (system.matches ? 'dark' : 'light'); };
  applyTheme();
  system.onchange = applyTheme;
  byId('theme').onclick = () => stored('retyper theme', root.dataset.theme = root.dataset.theme === 'dark' ? 'light' : 'dark');

  await loadModel();
  restoreRenames();
  byId('source').textContent = model.index.source;
  byId('browse').onclick = () => openList(!document.body.classList.contains('listing'));
  byId('list').onscroll = onresize = drawList;
  matchMedia('(width < 640px)').onchange = () => showPage(true); // the figures have a narrow form
  searchBox().oninput = () => { openList(true); filterList(); };
  searchBox().onkeydown = searchKey;
  document.onkeydown = shortcut;
  // The page scrolls inside main, so the back button would not restore its place by itself.
  document.onclick = event => {
    if (!/** @type {Element} */ (event.target).closest('a[href^="#"]')) return;
    history.replaceState({top: byId('main').scrollTop}, '');
    openList(false);
  };
  onhashchange = () => showPage();
  filterList();
  await showPage();
}

start().catch(error => {
  byId('main').replaceChildren(el('article', heading('error', 'This report cannot be read', []),
    el('p', `The file may be cut short, or the browser older than 2023. ${error}`)));
  throw error;
});
