"""Prints what GrammaTech's libraries read in a GTIRB file. With a second file, checks that it is the first less its types."""

import sys

import gtirb
from gtirb_types import FunctionType, GtirbTypes, PointerType, StructType


def spell(t: object) -> str:
    if isinstance(t, PointerType):
        return "*" + spell(t.pointed_to)
    if isinstance(t, StructType):
        return f"{t.name}{[offset for offset, field in t.fields if field]}"
    if isinstance(t, FunctionType):
        return f"({', '.join(map(spell, t.argument_types))}) {spell(t.return_type)}"
    return f"{type(t).__name__}{getattr(t, 'size', '')}"


def main() -> None:
    ir = gtirb.IR.load_protobuf(sys.argv[1])
    tables = ir.modules[0].aux_data
    types = GtirbTypes(ir.modules[0])
    for function, prototype in tables["prototypeTable"].data.items():
        (entry,) = tables["functionEntries"].data[function]
        name = tables["functionNames"].data[function].name
        print("function", name, entry.section.name, spell(types.get_type(prototype)))
    for block, text in tables["types"].data.items():
        print("data", *(symbol.name for symbol in block.references), text)
    for place, text in tables["comments"].data.items():
        print("comment", type(place.element_id).__name__, text)
    if len(sys.argv) > 2:
        original = gtirb.IR.load_protobuf(sys.argv[2])
        added = {"typeTable", "prototypeTable", "typeNameTable", "types", "comments"}
        assert set(tables) == set(original.modules[0].aux_data) | added
        for name in added - set(original.modules[0].aux_data):
            del tables[name]
        assert ir.deep_eq(original)


if __name__ == "__main__":
    main()
