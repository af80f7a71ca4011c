"""What library files of older formats leave unsaid."""

import re

from edem_ref.files.schema import LibraryFile

# A file with several cut circuits tells their names apart by a further number.
_PIECE, _CUT = (re.compile(f"{stem}[0-9]+(_[0-9]+)?") for stem in ("piece", "cut"))


def pieces_by_name(file: LibraryFile) -> set[str]:
    """The gadgets that formats 1 and 2, which lack the key `piece`, show as pieces of a circuit."""
    cuts = {
        key for key, code in file.codes.items() if _CUT.fullmatch(key) and code.logicals is None
    }
    return {
        key
        for key, gadget in file.gadgets.items()
        if _PIECE.fullmatch(key)
        and all(port.code in cuts for port in gadget.inputs + gadget.outputs)
        and gadget.action is None
        and not gadget.byproduct
    }


def migrated(file: LibraryFile) -> LibraryFile:
    """With all that the newest format would say."""
    if file.format >= 3:
        return file
    pieces = {
        key: file.gadgets[key].model_copy(update={"piece": True})
        for key in pieces_by_name(file)
        if "piece" not in file.gadgets[key].model_fields_set
    }
    return file.model_copy(update={"gadgets": file.gadgets | pieces})
