// The two drawings of a record: its bytes, and its neighbours.

/** @typedef {{start: number, end: number, field?: Entity}} Run A field or a gap. */

/** @type {Record<string, string>} */
const colours = {pointer: 'pointer', int: 'integer', char: 'integer', bool: 'integer', enum: 'integer', float: 'float',
  struct: 'aggregate', union: 'aggregate', array: 'aggregate'};

/** @param {Entity | undefined} field */
function colourOf(field) { return field ? colours[underlying(field.type).kind] ?? 'unknown' : 'gap'; }

/** A record's fields with the gaps between them. @param {Entity} record */
function runs(record) {
  /** @type {Run[]} */
  const list = [];
  let at = 0;
  for (const field of record.fields) {
    if (field.offset > at) list.push({start: at, end: field.offset});
    list.push({start: field.offset, end: field.offset + sizeOf(field), field});
    at = Math.max(at, field.offset + sizeOf(field));
  }
  if (at < sizeOf(record)) list.push({start: at, end: sizeOf(record)});
  return list;
}

/** A record's layout in one line. @param {Entity} record */
function strip(record) {
  const most = 200;
  return el('div.strip', runs(record).slice(0, most).map(run => {
    const cell = el(`span.${colourOf(run.field)}`);
    cell.style.flexGrow = String(run.end - run.start);
    return cell;
  }));
}

/** Draws a record like a hex dump. Rows that one run fills are drawn once; overlapping fields get rows of their own. @param {Entity} record */
function byteMap(record) {
  const width = sizeOf(record) > 128 && innerWidth > 1100 ? 32 : 16;
  /** @type {{base: number, end: number, cells: (Run & {whole: Run})[]}[]} */
  const rows = [];
  for (const run of runs(record)) {
    for (let start = run.start, end; start < run.end; start = end) {
      const base = start - start % width;
      end = Math.min(run.end, start === base ? Math.max(base + width, run.end - run.end % width) : base + width);
      let row = rows.at(-1);
      if (row?.base !== base || row.end > start) rows.push(row = {base, end, cells: []});
      row.end = end;
      row.cells.push({start, end, whole: run});
    }
  }
  const ruler = el('div.row.ruler', el('span'), Array.from({length: width}, (_, i) => el('span', i % 4 ? '' : `+${i.toString(16)}`)));
  const body = paged(el('div'), rows, 16, row => el('div.row', el('span.offset', hex(row.base)), row.cells.map(({start, end, whole}) => {
    const {field} = whole, name = field?.label ?? 'gap', size = plural(whole.end - whole.start, 'byte');
    const text = end - start > width ? `${name} ⋯ ${size}` : field && name;
    const type = field ? el('span', cText(field.spelling.c)).textContent?.replace(/\/\* | \*\//g, '') ?? '' : '';
    const cell = el(`${field ? 'a' : 'span'}.cell.${colourOf(field)}`, text, start === whole.start && end - start >= width / 4 && el('small', type));
    cell.style.gridColumn = `${2 + start - row.base} / span ${Math.min(end - start, width)}`;
    cell.title = `${name}: ${size} at ${hex(whole.start)}\n${type}`;
    // The table of fields has the same links, so the keyboard need not stop here.
    return field ? withAttributes(cell, {href: `#${field.key}`, tabindex: -1}) : cell;
  })));
  const used = [...new Set(runs(record).map(run => colourOf(run.field)))].sort();
  const map = el('div.card.map', ruler, body, el('div.legend', used.map(colour => el('span', el(`i.${colour}`), colour))));
  map.style.setProperty('--columns', String(width));
  return map;
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...(Node | string)} children */
function svg(tag, attributes, ...children) {
  const element = withAttributes(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes);
  element.append(...children);
  return element;
}

/** @param {string} text @param {number} length */
function clip(text, length) { return text.length > length ? `${text.slice(0, length - 1)}…` : text; }

/** Draws the records that lead to a record, on its left, and those that it leads to. @param {Entity} record */
function neighbourDiagram(record) {
  /** Neighbours, and the fields that make them so. @type {Map<Entity, Entity[]>[]} */
  const [from, to] = [new Map(), new Map()];
  /** @param {Map<Entity, Entity[]>} side @param {Entity} other @param {Entity} field */
  const add = (side, other, field) => side.get(other)?.push(field) ?? side.set(other, [field]);
  /** The record that a field holds or points to, and whether it holds it. @param {Entity} field */
  const target = field => {
    let type = underlying(field.type), embedded = true;
    for (const seen = new Set(); (type.to ?? type.of) !== undefined && !seen.has(type); type = underlying(type.to ?? type.of ?? 0)) {
      embedded &&= type.kind === 'array';
      seen.add(type);
    }
    return {other: model.byTypeId.get(type.id), embedded};
  };
  for (const field of record.fields) {
    const {other} = target(field);
    if (other?.isRecord) add(to, other, field);
  }
  for (const user of record.users) if (user.owner && user.owner !== record && target(user).other === record) add(from, user.owner, user);
  const loop = to.get(record);
  to.delete(record);
  if (!from.size && !to.size && !loop) return undefined;

  const narrow = innerWidth < 640; // then a field's name is only in its arrow's tooltip
  const [box, span, straight, letters] = narrow ? [98, 370, 0, 12] : [170, 900, 100, 20];
  const most = 6, pitch = 36, centre = (span - box) / 2, bend = (centre - box - straight) / 2;
  const height = Math.max(Math.min(Math.max(from.size, to.size), most) * pitch + 16, loop ? 140 : 0), middle = height / 2;
  /** @param {Entity} entity @param {number} x @param {number} y */
  const node = (entity, x, y) => svg('a', {href: `#${entity.key}`, class: entity === record ? 'node self' : 'node'}, svg('title', {}, entity.label),
    svg('rect', {x, y: y - 14, width: box, height: 28, rx: 6}), svg('text', {x: x + box / 2, y: y + 4, 'text-anchor': 'middle'}, clip(entity.label, letters)));
  /** @param {Entity[]} fields @param {string} d @param {number} x @param {number} y @param {string} anchor */
  const edge = (fields, d, x, y, anchor) => svg('g', {class: fields.every(field => target(field).embedded) ? 'edge embedded' : 'edge'},
    svg('title', {}, fields.map(field => field.label).join(', ')), svg('path', {d, 'marker-end': 'url(#arrow)'}),
    svg('text', {x, y, 'text-anchor': anchor}, clip(fields[0].label, 12) + (fields.length > 1 ? ` +${fields.length - 1}` : '')));
  const figure = svg('svg', {viewBox: `0 0 ${span} ${height}`, class: narrow ? 'narrow' : 'broad', role: 'group', 'aria-label': 'Neighbouring records'},
    svg('marker', {id: 'arrow', viewBox: '0 0 8 8', refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: 'auto'}, svg('path', {d: 'M0 0L8 4L0 8z'})));
  const rest = [from, to].map(side => {
    const all = [...side].sort(([a], [b]) => b.users.length - a.users.length), shown = all.slice(0, most);
    shown.forEach(([other, fields], i) => {
      const y = middle + (i - (shown.length - 1) / 2) * pitch, right = span - box - 1;
      figure.append(...side === from ?
        [edge(fields, `M${box + 1} ${y}h${straight}C${centre - bend} ${y} ${centre - bend - 8} ${middle} ${centre - 8} ${middle}h8`, box + 8, y - 6, 'start'), node(other, 1, y)] :
        [edge(fields, `M${centre + box} ${middle}c${bend} 0 ${bend - 8} ${y - middle} ${2 * bend - 8} ${y - middle}H${right}`, right - 12, y - 6, 'end'), node(other, right, y)]);
    });
    return all.length > most && el('div.rest', el('span.faint', side === from ? 'Also from' : 'Also to'), links(all.slice(most).map(([other]) => other), 6));
  });
  if (loop) figure.append(edge(loop, `M${span / 2 + 24} ${middle - 14}c16 -42 -64 -42 -48 0`, span / 2, middle - 52, 'middle'));
  figure.append(node(record, centre, middle));
  return el('div.card.diagram', figure, rest,
    el('div.legend', el('span', el('i.line'), 'points to'), el('span', el('i.line.dashed'), 'contains')));
}
