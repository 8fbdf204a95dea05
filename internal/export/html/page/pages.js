// The pages: the overview, and one for each kind of entity.

/** @param {string} kind @param {string} name @param {Child[]} facts @param {Child} [action] */
function heading(kind, name, facts, action) {
  return el('div.heading', el('div', el('div.kind', kind), el('h1', name), el('div.facts', facts.map(fact => fact && el('span', fact)))), action);
}

/** @param {Entity} entity @param {Child[]} facts */
function entityHeading(entity, facts) {
  const original = visible(entity.plainName ?? entity.declaration?.name ?? entity.spelling.id);
  return heading(entity.kind, entity.label, [entity.declaration?.address, ...facts, entity.declaration?.library,
    original !== entity.label && `${entity.newName ? 'was' : entity.plainName ? 'suggested for' : 'symbol'} ${original}`],
  canRename(entity) && button('button.rename', 'Rename', () => askName(entity)));
}

/** @param {string | undefined} level */
function confidenceBadge(level) {
  return !!level && withAttributes(el(`span.verdict.confidence.${['high', 'medium'].includes(level) ? level : 'low'}`, level), {title: 'Confidence in this type'});
}

/**
 * Lists the evidence for the suggested names among some things. A name of the user's needs none.
 * @param {{id: string, native: Named | undefined}[]} things
 */
function namesSection(things) {
  const suggested = things.filter(({id, native}) => isSuggested(native, id));
  return suggested.length > 0 && section('Suggested names', suggested.length, table(['Name', 'For', 'Evidence', 'Text', 'At'], suggested, ({id, native}) => {
    const {kind, text, address} = native?.name_evidence ?? {};
    return el('tr', el('td.c', id), el('td.c.faint', visible(native?.name ?? '')), el('td', visible(kind ?? '')), el('td.c.wide', visible(text ?? '')),
      el('td.offset', address && (entityAt(BigInt(address)) ? withAttributes(el('a.name', address), {href: `#${address}`}) : address)));
  }, 32));
}

/** The entities that the user has not renamed, as namesSection takes them. @param {Entity[]} entities */
function unrenamed(entities) {
  return entities.filter(entity => !entity.newName).map(entity => ({id: entity.spelling.id, native: entity.native}));
}

function overviewPage() {
  const {program, source, instructions} = model.index, {target, warnings} = program;
  const records = model.types.filter(type => type.isRecord && type.fields.length);
  const called = model.functions.filter(f => f.kind === 'function' && f.users.length).sort((a, b) => b.users.length - a.users.length);
  /** @type {[number, string][]} */
  const counts = [[program.functions.length, 'function'], [model.types.filter(type => type.kind === 'struct').length, 'struct'], [model.globals.length, 'global'],
    [program.imports.length, 'import'], [instructions, 'instruction'], [warnings.length, 'warning']];
  return [
    heading('overview', source || 'Recovered types', [target.arch, target.os, `${target.pointer_size * 8}-bit pointers`]),
    el('div.tiles', counts.map(([n, noun]) => el('div.card', el('b', grouped(n)), n === 1 ? noun : `${noun}s`))),
    records.length > 0 && section('Most used structs', undefined, table(['Name', 'Layout', 'Bytes', 'Fields', 'Uses'], records, record =>
      el('tr', el('td', link(record)), el('td.wide', strip(record)),
        [sizeOf(record), record.fields.length, record.users.length].map(n => el('td.number', grouped(n)))), 10)),
    warnings.length > 0 && section('Warnings', warnings.length, table(['Where', 'Problem'], warnings, ({address, message}) =>
      el('tr', el('td', address && withAttributes(el('a.name', address), {href: `#${address}`})), el('td.wide', prose(message))), 5)),
    called.length > 0 && section('Most called functions', undefined, table(['Prototype', 'Callers'], called, f =>
      el('tr', el('td.c.wide', cText(f.spelling.c, [f])), el('td.number', grouped(f.users.length))), 8)),
    el('p.keys', [['/', 'search'], ['↑ ↓ ↵', 'choose'], ['n', 'rename'], ['c', 'copy C'], ['o', 'overview']].map(([key, text]) => el('span', el('kbd', key), text))),
  ];
}

/** @param {Entity} f */
async function functionPage(f) {
  const detail = await readDetail(f), d = /** @type {Declaration} */ (f.declaration), called = callees(f);
  const locals = (detail.locals ?? []).map((local, i) => ({...local, offset: d.locals?.[i].offset ?? 0}));
  return [
    entityHeading(f, [!!d.size && plural(d.size, 'byte'), d.convention, d.thumb && 'Thumb', d.table_key && `listed as "${visible(d.table_key)}"`,
      d.noreturn && 'never returns']),
    cBlock(f),
    el('div.columns', section('Callers', f.users.length, links(f.users, 12)), f.kind === 'function' && section('Callees', called.length, links(called, 12))),
    detail.findings && section('Evidence', undefined, el('div.card', detail.findings.map((finding, i) => findingBlock(finding, d.params?.[i]?.location)))),
    namesSection([...unrenamed([f]), ...(d.params ?? []).map((native, i) => ({id: detail.findings?.[i]?.subject ?? native.name ?? '', native})),
      ...locals.map(({id}, i) => ({id, native: d.locals?.[i]}))]),
    locals.length > 0 && section('Stack variables', locals.length, table(['From entry SP', 'Name', 'Type'], locals, local =>
      el('tr', el('td.offset', hex(local.offset)), el('td.c', local.id), el('td.c.wide', cText(local.c))))),
    detail.scheme && section('Type scheme', undefined, el('div.card.code.scheme', el('pre',
      detail.scheme.split(/([∀∃⊑⇒∧∨]|\w+)/).map(part => /^([∀∃⊑⇒∧∨]|VAR)$/.test(part) ? el('span.keyword', part) : part === d.name ? f.identifier : part))),
    !!detail.omitted && el('p.faint', `${plural(detail.omitted, 'more constraint')}: `, el('code', `retyper infer BINARY --format schemes --function ${d.address}`))),
  ];
}

/** @param {Finding} finding @param {string | undefined} location */
function findingBlock(finding, location) {
  return el('div.finding',
    el('div.subject', el('b', visible(finding.subject)), el('span', cText(finding.c)), location && el('span.count', location),
      confidenceBadge(finding.confidence)),
    finding.default && el('p', el('span.verdict', 'default'), ' ', el('span.faint', finding.default)),
    finding.chains?.map(chain => el('div.chain',
      el('p', el(chain.conflict ? 'span.verdict.conflict' : 'span.verdict.shown', `${chain.conflict ? 'conflict: also used as ' : ''}${visible(chain.shows)}`)),
      chain.steps?.map(([address, instruction, note, symbol]) => {
        const other = model.bySymbol.get(symbol);
        return el('div.step', el('span.offset', address), el('code', instruction),
          el('span.note', symbol && ['in ', other ? link(other) : visible(symbol), ': '], prose(note)));
      }))));
}

/** @param {Entity} type @param {Entity} [chosen] a field that must be on the page */
function typePage(type, chosen) {
  const all = runs(type), gaps = all.reduce((sum, run) => sum + (run.field ? 0 : run.end - run.start), 0);
  const diagram = type.isRecord && neighbourDiagram(type), filled = type.fields.length > 0;
  /** @type {[string, Entity[]][]} */
  const users = [['Functions that use it', type.users.filter(user => user.kind === 'function' || user.kind === 'import')],
    ['Globals', type.users.filter(user => user.kind === 'global')],
    ['Fields and typedefs that use it', type.users.filter(user => !user.declaration)]];
  return [
    entityHeading(type, type.isRecord && !filled ? ['opaque'] :
      [plural(sizeOf(type), 'byte'), filled && plural(type.fields.length, 'field'), filled && gaps > 0 && `${plural(gaps, 'byte')} in gaps`, plural(type.users.length, 'use')]),
    filled && byteMap(type),
    diagram && section('Neighbours', undefined, diagram),
    filled && section('Fields', type.fields.length, table(['Offset', 'Name', 'Type', 'Read by', 'Written by'], all, run => fieldRow(run, chosen),
      Math.max(32, all.findIndex(run => chosen && run.field === chosen) + 8))),
    namesSection(unrenamed([type, ...type.fields])),
    filled ? section('Definition', undefined, cBlock(type)) : cBlock(type),
    ...users.map(([title, list]) => list.length > 0 && section(title, list.length, links(list))),
  ];
}

/** @param {Run} run @param {Entity} [chosen] */
function fieldRow({start, end, field}, chosen) {
  const offset = el('td.offset', el(`i.${colourOf(field)}`), hex(start));
  if (!field) return el('tr', offset, withAttributes(el('td.c.faint', `gap of ${plural(end - start, 'byte')}`), {colspan: 4}));
  const {readers, writers, c} = field.spelling, bits = underlying(field.owner?.type ?? 0).fields?.[field.position].bit_size;
  const name = canRename(field) ?
    withAttributes(button('button.edit', field.label, () => askName(field)), {title: 'Rename this field', 'data-key': field.key}) : el('span.faint', 'anonymous');
  return el(field === chosen ? 'tr.chosen' : 'tr', offset, el('td', name), el('td.c.type', cText(c), !!bits && ` : ${bits}`, ' ', confidenceBadge(field.native.confidence)),
    [readers, writers].map(list => el('td.users', list && links(list.map(i => model.functions[i]), 2))));
}

/** @param {Entity} global */
function globalPage(global) {
  const record = model.byTypeId.get(underlying(global.type).id);
  return [
    entityHeading(global, [sizeOf(global) > 0 && plural(sizeOf(global), 'byte'), global.declaration?.const && 'read-only',
      confidenceBadge(global.native.confidence)]),
    cBlock(global),
    namesSection(unrenamed([global])),
    record?.isRecord && section('Layout', undefined, byteMap(record)),
  ];
}

/** @param {string} key */
function missingPage(key) {
  return [heading('not found', key, []), el('p', 'This report has nothing of that name or at that address.')];
}
