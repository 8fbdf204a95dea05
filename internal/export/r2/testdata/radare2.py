"""The radare2 command, from the libraries in pip's r2libr, which has no program of its own."""

import ctypes
import importlib.util
import os
import sys


def main() -> int:
    spec = importlib.util.find_spec("libr")
    assert spec and spec.origin, "r2libr is not installed"
    library = ctypes.CDLL(os.path.join(os.path.dirname(spec.origin), "libr", "libr_main.so"))
    args = [b"radare2", *map(os.fsencode, sys.argv[1:])]
    return library.r_main_radare2(len(args), (ctypes.c_char_p * (len(args) + 1))(*args))


if __name__ == "__main__":
    sys.exit(main())
