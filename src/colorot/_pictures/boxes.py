"""The nested boxes that JPEG 2000, AVIF and HEIC files are made of."""

from collections.abc import Iterator

from colorot._pictures.raster import Cicp, Profile


def boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Yield the type and content of each box in `data`, up to the first that makes no sense."""
    while len(data) >= 8:
        length, begin = int.from_bytes(data[:4]) or len(data), 8
        if length == 1:
            length, begin = int.from_bytes(data[8:16]), 16
        if length < begin:
            return
        yield bytes(data[4:8]), data[begin:length]
        data = data[length:]


def box(data: memoryview, kind: bytes) -> memoryview:
    """Return the content of the first box of a type, which is empty if there is none."""
    return next((content for found, content in boxes(data) if found == kind), data[:0])


def primary_properties(data: memoryview) -> list[tuple[bytes, memoryview]]:
    """Return what describes the main picture of an AVIF or HEIC, and not its gain map or alpha."""
    meta = box(data, b"meta")[4:]
    primary = int.from_bytes(box(meta, b"pitm")[4:])
    properties = list(boxes(box(box(meta, b"iprp"), b"ipco")))
    table = box(box(meta, b"iprp"), b"ipma")
    if len(table) < 8:
        return []
    id_bytes, index_bytes = 4 if table[0] else 2, 2 if table[3] & 1 else 1
    table = table[8:]
    while len(table) > id_bytes:
        entries = range(id_bytes + 1, id_bytes + 1 + table[id_bytes] * index_bytes, index_bytes)
        if int.from_bytes(table[:id_bytes]) == primary:
            essential = 1 << 8 * index_bytes - 1
            numbers = (int.from_bytes(table[at : at + index_bytes]) % essential for at in entries)
            return [properties[n - 1] for n in numbers if 0 < n <= len(properties)]
        table = table[entries.stop :]
    return []


def heif_profile(data: bytes) -> Profile:
    """Return the ICC profile of an AVIF or HEIC, or else its CICP codes."""
    colors = {
        bytes(content[:4]): content[4:]
        for kind, content in primary_properties(memoryview(data))
        if kind == b"colr"
    }
    if icc := colors.get(b"prof") or colors.get(b"rICC"):
        return bytes(icc)
    if codes := colors.get(b"nclx"):
        # Its matrix and range are the decoder's business.
        return Cicp(int.from_bytes(codes[:2]), int.from_bytes(codes[2:4]))
    return None
