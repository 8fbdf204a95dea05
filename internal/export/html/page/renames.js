// The user's names, and the profile that carries them into the next run.

/** The entities that have a new name, oldest first. @type {Set<Entity>} */
const renames = new Set();

const storageKey = `retyper ${document.documentElement.dataset.digest}`;

/** Reads a stored value, or writes one. A browser may deny storage to a local file. @param {string} key @param {string} [value] */
function stored(key, value) {
  try {
    if (value !== undefined) localStorage.setItem(key, value);
    return localStorage.getItem(key);
  } catch {
    return null;
  }
}

function restoreRenames() {
  for (const [key, name] of new URLSearchParams(stored(storageKey) ?? '')) {
    const entity = entityFor(key);
    if (entity) renames.add(Object.assign(entity, {newName: name}));
  }
}

/** @param {Entity} entity */
function canRename(entity) {
  return entity.kind === 'field' ? entity.spelling.id !== '' : entity.isRecord || entity.kind !== 'import' && !!entity.declaration?.address;
}

/** Says what is wrong with a name, if anything. @param {Entity} entity @param {string} name */
function nameProblem(entity, name) {
  if (!/^[A-Za-z_]\w{0,239}$/.test(name)) return 'Use up to 240 letters, digits and underscores, with no digit first.';
  if (keywords.has(name)) return `${name} is a keyword of C.`;
  const scope = entity.owner?.fields ?? (entity.isRecord ? model.types.filter(type => type.kind !== 'typedef') :
    [...model.functions, ...model.globals, ...model.types.filter(type => type.kind === 'typedef')]);
  const rival = scope.find(other => other !== entity && other.identifier === name);
  return rival ? `The ${rival.kind} ${name} has that name already.` : '';
}

/** @param {Entity} entity @param {string} name */
async function rename(entity, name) {
  entity.newName = name === entity.spelling.id ? undefined : name;
  if (entity.newName) renames.add(entity);
  else renames.delete(entity);
  stored(storageKey, String(new URLSearchParams([...renames].map(other => [other.key, other.identifier]))));
  filterList(true);
  await showPage(true);
  /** @type {HTMLElement} */ (document.querySelector(`[data-key="${entity.key}"]`) ?? byId('main')).focus();
}

/** @param {Entity} entity */
function askName(entity) {
  const dialog = /** @type {HTMLDialogElement} */ (byId('dialog')), input = /** @type {HTMLInputElement} */ (byId('name'));
  byId('prompt').textContent = `Rename ${entity.kind} ${clip(entity.label, 60)}`;
  byId('problem').textContent = '';
  byId('cancel').onclick = () => dialog.close();
  byId('form').onsubmit = event => {
    event.preventDefault();
    const name = input.value.trim() || entity.spelling.id, problem = nameProblem(entity, name);
    byId('problem').textContent = problem;
    if (problem) return;
    dialog.close();
    rename(entity, name);
  };
  input.value = entity.identifier;
  input.placeholder = entity.spelling.id;
  dialog.showModal();
  input.select();
}

/**
 * The declarations that take a name into the next run. A type applies only where a declaration
 * has it, so a record needs the signatures and globals that mention it or, failing those, the
 * ones that mention the nearest records that do.
 * @param {Entity} entity
 */
function carriers(entity) {
  if (entity.declaration) return [entity];
  const seen = new Set([entity.owner ?? entity]);
  for (let level = [...seen]; level.length;) {
    const found = level.flatMap(type => type.users.filter(user => user.declaration && signature(user.declaration).some(id => mentions(id).includes(type))));
    if (found.length) return found;
    level = level.flatMap(type => type.users.flatMap(({owner}) => owner && !seen.has(owner) && seen.add(owner) ? [owner] : []));
  }
  return [];
}

/** The carriers of the renames and the types that they reach, numbered afresh. @returns {Program} */
function renamesProfile() {
  const {format, version, target, types} = model.index.program;
  const needed = new Set([...renames].flatMap(carriers));
  /** New ids by old. @type {Map<number, number>} */
  const ids = new Map();
  /** @param {number} id */
  const renumber = id => ids.get(id) ?? ids.set(id, ids.size).size - 1;
  /** @param {number | undefined} id */
  const optional = id => id === undefined ? id : renumber(id);
  /** @param {Entity[]} entities @param {string} kind */
  const declare = (entities, kind) => entities.filter(entity => entity.kind === kind && needed.has(entity)).map(entity => {
    const {locals, calls, demangled, ...d} = /** @type {Declaration} */ (entity.declaration);
    return {...d, name: entity.newName ?? d.name, type: optional(d.type), return: optional(d.return),
      params: d.params?.map(param => ({...param, type: renumber(param.type)}))};
  });
  // The next run numbers its records afresh, so one that only comes along must give up its number.
  const taken = new Set(model.types.map(type => type.identifier));
  /** @param {string | undefined} name */
  const keptName = name => {
    let number = Number(/^(?:struct|union)_(\d{1,9})$/.exec(name ?? '')?.[1]);
    if (!number) return name;
    while (taken.has(`kept_${number}`)) number++;
    taken.add(`kept_${number}`);
    return `kept_${number}`;
  };
  /** @type {Program} */
  const profile = {format, version, target, functions: declare(model.functions, 'function'), imports: declare(model.functions, 'import'),
    globals: declare(model.globals, 'global'), types: [], warnings: []};
  for (const [old, id] of ids) { // it grows as the loop runs
    const type = types[old], entity = model.byTypeId.get(old);
    profile.types.push({...type, id, name: entity?.newName ?? keptName(type.name),
      to: optional(type.to), of: optional(type.of), return: optional(type.return), params: type.params?.map(renumber),
      fields: type.fields?.map((field, i) => ({...field, name: entity?.fields[i].newName ?? field.name, type: renumber(field.type)}))});
  }
  return profile;
}

function profileName() { return `${model.index.source.replace(/[^\w.-]/g, '_').replace(/^[.-]+/, '') || 'retyper'}.names.json`; }

function downloadRenames() {
  const url = URL.createObjectURL(new Blob([JSON.stringify(renamesProfile(), null, 1), '\n'], {type: 'application/json'}));
  withAttributes(el('a'), {href: url, download: profileName()}).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

function renamesPage() {
  const entities = [...renames];
  if (!entities.length) {
    return [heading('renames', 'Nothing is renamed yet', []),
      el('p', 'Press ', el('kbd', 'n'), ' on a function, struct or global, or click a field in its table. Then download your names here, and the next run will keep and spread them.')];
  }
  return [
    heading('renames', plural(entities.length, 'new name'), [], button('button.primary', 'Download profile', downloadRenames)),
    el('p', 'Give the file to the next run, which keeps these names and spreads them:'),
    el('div.card.code', el('pre', `retyper infer BINARY --profile ${profileName()} -o report.html`)),
    el('p.faint', 'If this report was made with profiles, give those too, before this one.'),
    section('Names', undefined, table(['Kind', 'Was', 'Now', 'Carried by', ''], entities, entity => {
      const count = new Set(carriers(entity)).size;
      const undo = () => {
        const problem = nameProblem(entity, entity.spelling.id);
        return problem ? toast(problem) : rename(entity, entity.spelling.id);
      };
      return el('tr', el('td.faint', entity.kind), el('td.c', entity.spelling.id), el('td', link(entity)),
        el('td.wide', count ? el('span.faint', plural(count, 'declaration')) : el('span.verdict.conflict', 'nothing: only stack variables have this type, so the name stays in this page')),
        el('td', button('button.more', 'Undo', undo)));
    })),
  ];
}
