"""Read a table of points as spreadsheets and people save it."""

import codecs
import csv
import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from colorot._cli.folders import natural_order

Row = tuple[int, list[str]]  # The line's number, and its cells.

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DIGITS = r"\d+|\d{1,3}(?:[ ']\d{3})+"
_NUMBERS = {  # By their decimal mark.
    ".": re.compile(
        rf"[+-]?(?:(?:{_DIGITS}|[1-9]\d?\d?(?:,\d{{3}})+)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
    ),
    ",": re.compile(
        rf"[+-]?(?:(?:{_DIGITS}|[1-9]\d?\d?(?:\.\d{{3}})+)(?:,\d+)?|,\d+)(?:e[+-]?\d+)?"
    ),
}
_AXIS = re.compile(r"(?<![a-z])(x|y|col(?:umn)?|row)(?![a-z])|^(x|y)(?=[a-z]$)|(?<=^[a-z])(x|y)$")
_TURNS = {"start": "1", "from": "1", "src": "1", "end": "2", "to": "2", "dst": "2"}
_SUMS = ("total", "sum", "average", "mean")


def read_table(data: bytes, n_pictures: int) -> tuple[NDArray[np.float64], list[int]]:
    """Return (K, n_pictures, 2) points as x and y, and the line that each of the K is on."""
    n_columns = 2 * n_pictures
    delimiter, rows = _split(_decode(data), n_columns)
    begin = next((i for i, (_, cells) in enumerate(rows) if _count_numbers(cells) > 1), len(rows))
    # What pandas calls columns that have no names.
    begin += begin + 1 < len(rows) and [*filter(None, rows[begin][1])] == [
        *map(str, range(n_columns))
    ]
    body = [row for row in rows[begin:] if _count_numbers(row[1]) and not _is_sum(row[1])]
    if not body:
        raise ValueError(f"it holds no points; write {n_columns} numbers on each line")
    headers = [cells for _, cells in rows[:begin] if sum(map(bool, cells)) >= n_columns]
    columns = _named_columns(headers[-1], body, n_pictures) if headers else None
    columns = columns or _numeric_columns(body, n_columns, has_header=bool(headers))
    table = [(line, [_cell(cells, i) for i in columns]) for line, cells in body]
    mark = _decimal_mark(table, delimiter)
    numbers = [[_number(cell, mark) for cell in cells] for _, cells in table]
    return np.reshape(numbers, (-1, n_pictures, 2)), [line for line, _ in body]


def _decode(data: bytes) -> list[str]:
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook; save the sheet as CSV")
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.decode("latin-1")  # Digits are the same in every code page.
    if "\0" in text:
        raise ValueError("it is not text; save the table as CSV")
    text = unicodedata.normalize("NFKC", text).lower()
    text = text.translate({0x2212: "-", 0x2019: "'", 0xFEFF: None, 0x200B: None, 0x1A: None})
    return re.split(r"\r\n|\r|\n", text)


def _split(lines: list[str], n_columns: int) -> tuple[str, list[Row]]:
    """Split at the first delimiter that gives enough numbers, or else at the best."""
    lines = [_without_comment(line, n_columns) for line in lines]
    splits = {mark: _delimited(lines, mark) for mark in "\t;|,"}
    for mark, word in ((" ", r"\S+"), ("any", r"[^\s,;()\[\]]+")):
        splits[mark] = [(n, re.findall(word, line)) for n, line in enumerate(lines, 1)]

    def yield_of(mark: str) -> int:
        return min(n_columns, max((_count_numbers(cells) for _, cells in splits[mark]), default=0))

    delimiter = max(splits, key=yield_of)
    return delimiter, [(n, list(map(_bare, cells))) for n, cells in splits[delimiter]]


def _without_comment(line: str, n_columns: int) -> str:
    remark = re.match(r"\s*#\s*(.*)", line)
    if remark is None:
        return re.sub(r"\s#\s[^\"]*$", "", line)
    words = re.findall(r"[^\s,;]+", remark[1])
    if all(map(_AXIS.search, words)):  # NumPy writes the header as a comment.
        return remark[1]
    # A first cell such as #N/A, or a label such as #1, starts no comment.
    is_cell = re.match(r"#[^\s,;]*[,;\t]", line)
    return line if is_cell and (not _is_number(words[0]) or len(words) > n_columns) else ""


def _delimited(lines: list[str], delimiter: str) -> list[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in reader]
    except csv.Error:
        return []


def _bare(cell: str) -> str:
    return cell.strip().strip("=\"'").removesuffix("px").strip()


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBERS.values())


def _count_numbers(cells: list[str]) -> int:
    return sum(_is_number(_bare(cell)) for cell in cells)


def _is_sum(cells: list[str]) -> bool:
    return any(cell.rstrip(":") in _SUMS for cell in cells)


def _named_columns(header: list[str], body: list[Row], n_pictures: int) -> list[int] | None:
    """Return the columns that the header calls x and y, so that "y, x" is not misread."""
    xs: list[int] = []
    ys: list[int] = []
    owners = {}
    # R leaves the column of row names out of the header.
    shift = all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body) and all(
        cells[0] == str(k) for k, (_, cells) in enumerate(body, 1)
    )
    for column, name in enumerate(header, shift):
        if axis := _AXIS.search(name):
            (ys if axis[0] in ("y", "row") else xs).append(column)
            owner = re.sub(r"[\W_]", "", name[: axis.start()] + name[axis.end() :])
            owners[column] = _TURNS.get(owner, owner)
    if len(xs) != n_pictures or len(ys) != n_pictures:
        return None
    for columns in (xs, ys):
        turns = [owners[column] for column in columns]
        is_counted = all(re.fullmatch(r"\d+|[a-z]", turn) for turn in turns)
        if is_counted and turns != sorted(turns, key=natural_order):
            raise ValueError(
                f"the header {', '.join(header)} is out of order; put each picture's x and y in "
                "the order of the pictures, and name them so"
            )
    return [column for pair in zip(xs, ys, strict=True) for column in pair]


def _numeric_columns(body: list[Row], n_columns: int, has_header: bool) -> list[int]:
    """Return the columns that hold numbers. The others are labels."""
    columns = sorted({i for _, cells in body for i, cell in enumerate(cells) if _is_number(cell)})
    if has_header and len(columns) == n_columns + 1:
        leading = [_cell(cells, columns[0]) for _, cells in body]
        if any(leading == [str(k) for k in range(first, first + len(body))] for first in (0, 1)):
            return columns[1:]
    if len(columns) != n_columns:
        line, cells = max(body, key=lambda row: abs(_count_numbers(row[1]) - n_columns))
        raise ValueError(
            f"line {line} has {_count_numbers(cells)} numbers in {len(cells)} columns, but "
            f"{n_columns // 2} pictures need {n_columns} columns: x and y for each in turn"
        )
    return columns


def _decimal_mark(table: list[Row], delimiter: str) -> str:
    marks = set(_NUMBERS)
    for line, cells in table:
        for cell in cells:
            if not _is_number(cell):
                fault = f"{cell!r} is not a number" if cell else "a number is missing"
                raise ValueError(
                    f"on line {line}, {fault}; each point needs x and y in each picture"
                )
            marks = {mark for mark in marks if _NUMBERS[mark].fullmatch(cell)}
            if not marks:
                raise ValueError(
                    f"on line {line}, {cell} has another decimal mark than those before"
                )
    # Where semicolons part the cells, a point may well group thousands.
    doubtful = "[.,]" if delimiter == ";" else ","
    for line, cells in table if len(marks) > 1 else ():
        for cell in filter(re.compile(doubtful).search, cells):
            raise ValueError(
                f"on line {line}, {cell} may be a fraction or thousands; write it with no "
                "separator, or with other than three decimals"
            )
    return max(marks)


def _number(cell: str, decimal_mark: str) -> float:
    grouping = "," if decimal_mark == "." else "."
    return float(re.sub(f"[ '{grouping}]", "", cell).replace(",", "."))
