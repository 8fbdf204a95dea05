// The data of the report. The scripts of this folder are joined into one, in the order of their
// names, and share a scope; start.js runs last.

/**
 * The native format, as docs/json.md gives it.
 * @typedef {{name?: string, confidence?: string, suggested_name?: string,
 *   name_evidence?: {kind: string, text?: string, address?: string}}} Named
 * @typedef {Named & {offset: number, name: string, type: number, bit_offset?: number, bit_size?: number}} NativeField
 * @typedef {Named & {id: number, kind: string, name?: string, size?: number, to?: number, of?: number,
 *   return?: number, params?: number[], fields?: NativeField[]}} NativeType
 * @typedef {Named & {name: string, library?: string, table_key?: string, address?: string, demangled?: string, size?: number, thumb?: boolean,
 *   convention?: string, noreturn?: boolean, const?: boolean, type?: number, return?: number, calls?: string[],
 *   params?: (Named & {location?: string, type: number})[], locals?: (Named & {offset: number, type: number})[]}} Declaration
 * @typedef {{format: string, version: number, target: {arch: string, os: string, pointer_size: number},
 *   functions: Declaration[], imports: Declaration[], globals: Declaration[], types: NativeType[],
 *   warnings: {address?: string, message: string}[]}} Program
 *
 * The blocks, as index.go and details.go write them.
 * @typedef {{id: string, c: string, fields?: Spelling[], readers?: number[], writers?: number[]}} Spelling
 * @typedef {{source: string, instructions: number, blockSize: number, program: Program,
 *   functions: Spelling[], globals: Spelling[], types: Spelling[]}} Index
 * @typedef {{shows: string, conflict?: boolean, steps?: string[][]}} Chain
 * @typedef {{subject: string, c: string, confidence?: string, default?: string, chains?: Chain[]}} Finding
 * @typedef {{scheme?: string, omitted?: number, locals?: Spelling[], findings?: Finding[]}} Detail
 */

/** Anything with a name and a link: a function, import, global, named type or field. */
class Entity {
  /**
   * @param {string} kind function, import, global, field, or the kind of a type
   * @param {Spelling} spelling
   * @param {number} position among its like
   * @param {Entity} [owner] of a field
   */
  constructor(kind, spelling, position, owner) {
    this.kind = kind;
    this.spelling = spelling;
    this.position = position;
    this.owner = owner;
    /** The user's name for it. @type {string | undefined} */
    this.newName = undefined;
    /** @type {Declaration | undefined} */
    this.declaration = undefined;
    /** What the native format has of it. @type {Named} */
    this.native = {};
    /** The id of the type that it is or has. */
    this.type = -1;
    this.offset = 0;
    /** @type {Entity[]} */
    this.fields = [];
    /** The callers of a function, or the declarations and fields that mention a type. @type {Entity[]} */
    this.users = [];
  }

  /** Its link, which a rename does not change. @returns {string} */
  get key() { return `${this.owner?.key ?? this.kind}/${this.spelling.id}`; }

  /** Its name in C. */
  get identifier() { return this.newName ?? this.spelling.id; }

  /** The name that its suggested one stands for, such as sub_1190, if it has one. */
  get plainName() { return isSuggested(this.native, this.spelling.id) ? this.native.name : undefined; }

  /** Its name for people. */
  get label() {
    if (this.plainName) return this.identifier;
    return this.newName ?? visible(this.declaration?.demangled || this.declaration?.name || this.spelling.id);
  }

  /** Its label, after that of its record if it is a field. @returns {string} */
  get fullLabel() { return this.owner ? `${this.owner.label}.${this.label}` : this.label; }

  get isRecord() { return this.kind === 'struct' || this.kind === 'union'; }
}

/** Whether something goes by its suggested name. @param {Named | undefined} native @param {string} id its name in C */
function isSuggested(native, id) { return !!native?.suggested_name && id !== native.name; }

const model = {
  index: /** @type {Index} */ ({}),
  /** The functions, then the imports. @type {Entity[]} */
  functions: [],
  /** @type {Entity[]} */
  globals: [],
  /** Most used first. @type {Entity[]} */
  types: [],
  /** All but fields, which are too many to index at the start. @type {Map<string, Entity>} */
  byKey: new Map(),
  /** Functions and imports. @type {Map<string, Entity>} */
  bySymbol: new Map(),
  /** @type {Map<number, Entity>} */
  byTypeId: new Map(),
  /** @type {Map<number, Entity[]>} */
  mentions: new Map(),
};

/** Spells out characters that would hide or reorder text. @param {string} text */
function visible(text) {
  return text.replace(/\p{C}/gu, c => `\\u{${c.codePointAt(0)?.toString(16)}}`);
}

/** @param {number} n @returns {Promise<unknown>} */
function readBlock(n) {
  const text = atob(byId(`block${n}`).textContent ?? '');
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Response(bytes).body?.pipeThrough(new DecompressionStream('gzip'))).json();
}

/** @param {Entity} f @returns {Promise<Detail>} */
async function readDetail(f) {
  if (f.kind === 'import') return {};
  const size = model.index.blockSize;
  return /** @type {Detail[]} */ (await readBlock(1 + Math.floor(f.position / size)))[f.position % size];
}

async function loadModel() {
  const index = model.index = /** @type {Index} */ (await readBlock(0));
  const program = index.program;
  const markers = program.globals.splice(index.globals.length);
  model.types = markers.map((marker, i) => {
    const type = program.types[marker.type ?? 0];
    const entity = Object.assign(new Entity(type.kind, index.types[i], i), {type: type.id, native: type});
    entity.fields = (index.types[i].fields ?? []).map((spelling, j) => {
      const field = new Entity('field', spelling, j, entity);
      const native = /** @type {NativeField[]} */ (type.fields)[j];
      return Object.assign(field, {type: native.type, offset: native.offset, native});
    });
    model.byTypeId.set(type.id, entity);
    return entity;
  });
  model.functions = [...program.functions, ...program.imports].map((declaration, i) =>
    Object.assign(new Entity(i < program.functions.length ? 'function' : 'import', index.functions[i], i), {declaration, native: declaration}));
  model.globals = program.globals.map((declaration, i) =>
    Object.assign(new Entity('global', index.globals[i], i), {declaration, native: declaration, type: declaration.type}));
  for (const f of model.functions) model.bySymbol.set(f.declaration?.name ?? '', f);
  for (const entity of [...model.functions, ...model.globals, ...model.types]) {
    model.byKey.set(entity.key, entity);
    if (entity.plainName) model.byKey.set(`${entity.kind}/${entity.plainName}`, entity);
    for (const used of callees(entity)) used.users.push(entity);
    for (const id of entity.declaration ? signature(entity.declaration) : [entity.type]) noteUse(entity, id);
    for (const local of entity.declaration?.locals ?? []) noteUse(entity, local.type);
    for (const field of entity.fields) noteUse(field, field.type);
  }
  model.types.sort((a, b) => Number(b.isRecord) - Number(a.isRecord) || b.users.length - a.users.length);
}

/** @param {Entity} user @param {number} id a type that it has */
function noteUse(user, id) {
  for (const type of mentions(id)) if (type !== user && type.users.at(-1) !== user) type.users.push(user);
}

/** @param {string} key */
function entityFor(key) {
  const [kind, id, field] = key.split('/'), entity = model.byKey.get(`${kind}/${id}`);
  return field === undefined ? entity : entity?.fields.find(other => other.spelling.id === field || other.plainName === field);
}

/** The ids of the types that a type is built from, fields aside. @param {NativeType} type */
function parts(type) {
  return [type.to, type.of, type.return, ...type.params ?? []].filter(id => id !== undefined);
}

/** The named types that a type leads to without entering a record. @param {number} id */
function mentions(id) {
  let found = model.mentions.get(id);
  if (!found) {
    const reached = new Set([id]);
    for (const next of reached) for (const part of parts(model.index.program.types[next])) reached.add(part);
    model.mentions.set(id, found = [...reached].flatMap(next => model.byTypeId.get(next) ?? []));
  }
  return found;
}

/** The ids of the types in a declaration. @param {Declaration} d */
function signature(d) {
  return [d.type, d.return, ...d.params?.map(param => param.type) ?? []].filter(id => id !== undefined);
}

/** @param {Entity} f */
function callees(f) {
  return f.declaration?.calls?.flatMap(name => model.bySymbol.get(name) ?? []) ?? [];
}

/** A type without its typedefs. @param {number} id */
function underlying(id) {
  let type = model.index.program.types[id];
  while (type.kind === 'typedef') type = model.index.program.types[type.to ?? 0];
  return type;
}

/** @param {Entity} entity */
function sizeOf(entity) {
  return (entity.type < 0 ? entity.declaration?.size : underlying(entity.type).size) ?? 0;
}

/** The function or global that covers an address. @param {bigint} address */
function entityAt(address) {
  return [...model.functions, ...model.globals].findLast(entity => {
    const start = entity.declaration?.address;
    return start && BigInt(start) <= address && address < BigInt(start) + BigInt(sizeOf(entity) || 1);
  });
}
