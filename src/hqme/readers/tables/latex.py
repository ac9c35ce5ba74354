"""LaTeX's tables and matrices."""

import re

from hqme.readers.tables.cells import Decimal, Row, make_row, remark

_BEGIN = re.compile(r"\\begin\{(?:(?:tabular|array|longtable)\}(?:\[\w\])?\s*\{(?:[^{}]|\{[^{}]*\})*|\w*matrix)\}")
_ROW = re.compile(r"\s*(.+?)(?:\\\\(?:\[[^\]]*\])?|\Z)", re.DOTALL)
_RULE = re.compile(r"\\(?:hline|toprule|midrule|bottomrule|(?:cline|cmidrule(?:\(\w*\))?)\{[^}]*\})")
_MARKUP = (
    (r"\\h?phantom\{[^}]*\}", ""),
    (r"\\textminus|--", "-"),
    (r"\\(?:text\w*|math\w*|bm|boldsymbol|emph|num|bf|it|rm)\b", ""),
    (r"\\[,;! ()]|[${}]", ""),
    (r"\s*\\(?:times|cdot)\s*10\^", "e"),
    (r"[~\s]+", " "),
)


def latex_rows(text: str, decimal: Decimal | None) -> list[Row] | None:
    """The rows of the table, after the words around it, or None if the text is no LaTeX."""
    code = _RULE.sub("", re.sub(r"(?<!\\)%.*", "", text))
    begin = _BEGIN.search(code)
    if not begin and not re.search(r"&.*[0-9].*\\\\\s*$", code, re.MULTILINE):
        return None
    start = begin.end() if begin else 0
    stop = end if (end := code.find(r"\end{", start)) >= 0 else len(code)
    rows = [remark(0, " ".join([code[:start], code[stop:], *re.findall(r"%.*", text)]))]
    for row in _ROW.finditer(code, start, stop):
        cells = row[1]
        for pattern, plain in _MARKUP:
            cells = re.sub(pattern, plain, cells)
        rows.append(make_row(code.count("\n", 0, row.start(1)) + 1, cells.split("&"), decimal))
    return rows if any(row.cells for row in rows) else None
