"""An R file as rdata's tree of objects. All use of rdata's internals is here."""

import io
from pathlib import Path
from typing import Any

from blockel.tables import packed
from blockel.tables.extras import import_reader

PACKINGS = {b"\x1f\x8b": ".gz", b"BZ": ".bz2", b"\xfd7": ".xz"}
# A workspace starts with five bytes such as these, and then R's usual encoding starts with XDR.
WORKSPACE, XDR = b"RD", b"X\n"
RAW_VECTOR = 24


def parse(path: Path) -> Any:
    parser = import_reader("rdata.parser", "r", "R")
    from rdata.parser._parser import BYTECODE_SPECIAL_SET, parse_r_object_info
    from rdata.parser._xdr import ParserXDR

    class WithRawVectors(ParserXDR):
        """rdata refuses a whole file for one of them, such as a fitted model may hold."""

        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            start, flags = self.file.tell(), self.parse_int()
            is_code = info_int is not None and parser.RObjectType(info_int) in BYTECODE_SPECIAL_SET
            if is_code or flags & 0xFF != RAW_VECTOR:
                self.file.seek(start)
                return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
            info = parse_r_object_info(flags)
            self.file.seek(self.parse_int(), io.SEEK_CUR)
            attributes = self.parse_R_object(reference_list) if info.attributes else None
            return parser.RObject(info, None, attributes)

    with path.open("rb") as file:
        unpack = packed.COMPRESSED.get(PACKINGS.get(file.peek()[:2], ""))
        content = packed.load(unpack(file) if unpack else file)
    start = 5 * content.startswith(WORKSPACE)
    if not content.startswith(XDR, start):
        return parser.parse_data(content, extension=".rda" if start else ".rds").object
    settings = {"expand_altrep": True, "altrep_constructor_dict": parser.DEFAULT_ALTREP_MAP}
    return WithRawVectors(memoryview(content)[start + len(XDR) :], **settings).parse_all().object
