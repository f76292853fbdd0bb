"""Screens the MATLAB code of a case file.

powerio skips, without notice, code such as `mpc = scale_load(2, mpc)` or a table's second definition, and takes rows
of any length. So the file is split into statements here, and powerio gets only those that it evaluates or reports.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from gridclear.errors import InvalidInput

TABLES = ("bus", "gen", "branch", "gencost")
EXTRAS = ("dcline", "if.map", "if.lims")  # tables that powerio is not given

_BLOCK_COMMENT = re.compile(r"^[ \t]*[%#]\{[ \t]*$(?:.*?^[ \t]*[%#]\}[ \t]*$|.*)", re.MULTILINE | re.DOTALL)
# A quote after a name or a bracket is a transpose, and starts no string.
_NOT_CODE = re.compile(r"""'(?<![\w\])}.']')(?:[^'\n]|'')*+'|"[^"\n]*"|[%#][^\n]*|\.\.\.[^\n]*\n?""")
_BRACKET = re.compile(r"[\[\]{}()]")
_BRACKET_OR_END = re.compile(r"[\[\]{}();,\n]")
_FIELD = re.compile(r"mpc\.(\w+)([^=]*)=(.*)", re.DOTALL)
_VARIABLE = re.compile(r"(?!mpc\b)(\w+)\s*=(.*)", re.DOTALL)
_COLUMN_NAMES = re.compile(r"define_constants|\[(?![^\]]*\bmpc\b)[\w\s,~]*\]\s*=\s*idx_\w+")
_MATRIX = re.compile(r"\[([^\[\]]*)\]")
_DECIMAL_COMMA = re.compile(r"\d[ \t]+-?\d+,\d")  # values parted both by blanks and by bare commas


@dataclass
class Script:
    tables: dict[str, list[list[str]]] = field(default_factory=dict)  # those of TABLES that are defined
    statements: list[str] = field(default_factory=list)  # what follows them
    extras: dict[str, list[list[str]]] = field(default_factory=dict)
    # The fields of mpc.reserves. One that code computes or changes is None.
    reserves: dict[str, list[list[str]] | None] = field(default_factory=dict)
    other_fields: list[str] = field(default_factory=list)
    conversions: list[str] = field(default_factory=list)  # the statements that change a table


def screen(text: str) -> Script:
    script, defined = Script(), set()
    for statement in _live(_body(list(_split(_code(text))))):
        if not (assignment := _FIELD.fullmatch(statement)):
            if not (_VARIABLE.fullmatch(statement) or _COLUMN_NAMES.fullmatch(statement)):
                raise unsupported_code(statement)
            script.statements.append(statement)
            continue
        name, index, value = (part.strip() for part in assignment.groups())
        if (extra := (name + index).partition("(")[0].strip()) in EXTRAS:
            if extra != name + index or extra in script.extras:
                raise unsupported_code(statement)
            script.extras[extra] = _table(extra, value)
        elif name == "reserves" and (index or value not in ("[]", "{}")):
            key = index.removeprefix(".")
            script.reserves[key] = _plain_rows(value) if key.isidentifier() else None
        elif name not in (*TABLES, "baseMVA"):
            if name != "version" and name not in script.other_fields and value not in ("[]", "{}"):
                script.other_fields.append(name)
        elif index.startswith("(") and name in script.tables:
            script.conversions.append(statement)
            script.statements.append(statement)
        elif index or name in defined:
            raise unsupported_code(statement)
        elif name in TABLES:
            script.tables[name] = _table(name, value)
        else:
            script.statements.append(f"mpc.baseMVA = {value}")
        defined.add(name)
    return script


def unsupported_code(*statements: str) -> InvalidInput:
    quoted = ", ".join(repr(" ".join(statement[:200].split())[:80]) for statement in statements[:5])
    return InvalidInput.at(
        "",
        f"The case is computed by MATLAB code that cannot be evaluated here: {quoted}. "
        "Write it out as plain tables with MATPOWER's savecase, and import that file.",
    )


def _code(text: str) -> str:
    """The text without comments and continuations, and with its strings emptied."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").replace("\ufeff", "").rstrip("\x1a")
    if "%{" in text or "#{" in text:
        text = _BLOCK_COMMENT.sub("", text)
    return _NOT_CODE.sub(lambda found: "''" if found[0][0] in "'\"" else " ", text)


def _split(code: str) -> Iterator[str]:
    start = position = depth = 0
    code += "\n"
    while found := (_BRACKET if depth else _BRACKET_OR_END).search(code, position):
        position = found.end()
        if found[0] in "[{(":
            depth += 1
        elif found[0] in "]})":
            depth = max(depth - 1, 0)
        else:
            if statement := code[start : found.start()].strip():
                yield statement
            start = position
    if depth:
        opening = " ".join(code[start : start + 200].split())[:30]
        raise InvalidInput.at("", f"The file is cut off, or a bracket is not closed, in the statement {opening!r}")


def _body(statements: list[str]) -> list[str]:
    """What the case's function runs, with its result named mpc."""
    if not statements or not re.match(r"function\b", statements[0]):
        return statements
    header = re.match(r"function[\s\[]+(\w+)[\s\]]*=", statements[0])
    if not header:
        detail = "The case is in MATPOWER's version 1 format. Convert it with loadcase and savecase, and import that."
        raise InvalidInput.at("", detail) if "baseMVA" in statements[0] else unsupported_code(statements[0])
    if header[1] == "mpc":
        return statements[1:]
    return [re.sub(rf"\b{header[1]}\b", "mpc", statement) for statement in statements[1:]]


def _live(statements: Iterable[str]) -> Iterator[str]:
    """Skip what follows the function's end, and each `if flag` block whose flag is set to 0."""
    switched_off: dict[str, bool] = {"0": True, "false": True}
    skipping = False
    for statement in statements:
        if skipping:
            if re.match(r"(if|else|elseif|for|while|switch|try)\b", statement):
                raise unsupported_code(statement)
            skipping = statement not in ("end", "endif")
        elif statement in ("end", "endfunction", "return"):
            return
        elif (condition := re.fullmatch(r"if[\s(]+(\w+)[\s)]*", statement)) and switched_off.get(condition[1]):
            skipping = True
        else:
            if variable := _VARIABLE.fullmatch(statement):
                switched_off[variable[1]] = variable[2].strip() in ("0", "false")
            yield statement


def _rows(matrix: str) -> list[list[str]]:
    return [row for line in matrix.replace(",", " ").replace(";", "\n").split("\n") if (row := line.split())]


def _plain_rows(value: str) -> list[list[str]] | None:
    """A matrix, which may be transposed, or a single value."""
    if not (matrix := _MATRIX.fullmatch(value.removesuffix("'"))):
        return [[value]] if re.fullmatch(r"[\w.+-]+", value) else None
    rows = _rows(matrix[1])
    if value.endswith("'") and len(set(map(len, rows))) == 1:
        return [list(column) for column in zip(*rows, strict=True)]
    return rows


def _table(name: str, value: str) -> list[list[str]]:
    """A row of odd length has lost or gained a value, which shifts its columns."""
    if not (matrix := _MATRIX.fullmatch(value)):
        raise unsupported_code(f"mpc.{name} = {value if len(value) < 50 else '[...' + value[-30:]}")
    if "," in value and "." not in value and _DECIMAL_COMMA.search(value):
        raise InvalidInput.at("", f"mpc.{name} seems to have decimal commas; MATPOWER files use decimal points")
    rows = _rows(matrix[1])
    widths = [len(row) for row in rows]
    # A cost row states its own length, and other tools leave out its padding.
    if len(set(widths)) > 1 and (name != "gencost" or "," in value):
        usual = Counter(widths).most_common(1)[0][0]
        number, width = next((number, width) for number, width in enumerate(widths, start=1) if width != usual)
        raise InvalidInput.at("", f"Row {number} of mpc.{name} has {width} values, where the other rows have {usual}")
    return rows
