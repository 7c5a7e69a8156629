"""Turn a generated module into C directly, which saves the seconds that Cython would take.

The emitter writes a small part of Cython, one statement a line, and so do the two declaration
files that its modules cimport. Any other line is an error here, never a guess.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

_NAME = r"[A-Za-z_]\w*"
_INIT = """
static struct PyModuleDef definition = {{PyModuleDef_HEAD_INIT, "{name}", NULL, -1}};

PyMODINIT_FUNC PyInit_{name}(void) {{
    PyObject *module = PyModule_Create(&definition), *entries = NULL, *done = NULL;
    fill_table();
    if (module) entries = PyImport_ImportModule("lifegen.entries");
    if (entries)
        done = PyObject_CallMethod(entries, "bind", "OiNs", PyModule_GetDict(module), {version},
                                   PyCapsule_New(&table, "lifegen.Family", NULL), {about});
    Py_XDECREF(entries);
    if (!done) Py_CLEAR(module);
    Py_XDECREF(done);
    return module;
}}
"""


def translate(code: str, name: str, declarations: list[str]) -> str:
    """The C source of the extension module `name`, from its Cython and the core's .pxd files."""
    spellings = {"True": "1", "False": "0", "bint": "int"}
    body, _, binding = code.partition("\nfrom lifegen.entries import bind\n")
    lines = [line for text in declarations for line in _declarations(text, spellings)]
    functions, _, table = body.partition("\n\ntable.size = ")
    filling = f"table.size = {table}".replace("\n", "\n    ")
    lines += _statements(f"{functions}\ncdef void fill_table():\n    {filling}")
    source = re.sub(
        rf'(?<![\w."/]){_NAME}', lambda word: spellings.get(word[0], word[0]), "\n".join(lines)
    )
    version, about = re.findall(r"\d+", binding)[0], re.findall(r'^ +(".*")$', binding, re.M)
    init = _INIT.format(name=name, version=version, about="\n".join(about))
    return f"#include <Python.h>\n{source}\n{init}"


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """The depth and the text of each statement. Comments, docstrings and imports are left out."""
    text = re.sub(r'""".*?"""|#[^\n]*', "", text, flags=re.S)
    text = re.sub(r"\([^()\n]*\n[^()]*\)", lambda call: " ".join(call[0].split()), text)
    for line in text.splitlines():
        if line.strip() and not line.startswith("from "):
            yield (len(line) - len(line.lstrip())) // 4, line.strip().replace(" noexcept nogil", "")
    yield 0, ""


def _declarations(text: str, spellings: dict[str, str]) -> Iterator[str]:
    """Types and constants. What a header declares only adds its C name to `spellings`."""
    block, closing = "", ""
    for depth, line in _lines(text):
        if depth and block == "extern":
            spellings.update(re.findall(rf'({_NAME}) "({_NAME})"', line))
        elif depth:
            yield line + ("," if block == "enum" else ";")
        else:
            yield closing
            block = closing = ""
            if found := re.fullmatch(r'cdef extern from (".*")( nogil)?:', line):
                block = "extern"
                yield f"#include {found[1]}"
            elif line == "cdef enum:":
                block, closing = "enum", "};"
                yield "enum {"
            elif found := re.fullmatch(rf"cdef struct ({_NAME}):", line):
                closing = f"}} {found[1]};"
                yield "typedef struct {"
            elif line:
                yield f"typedef {_matched('ctypedef (.*)', line)[1]};"


def _statements(text: str) -> Iterator[str]:
    level = 0
    for depth, line in _lines(text):
        yield "}" * (level - depth)
        level = depth + line.endswith(":")
        if found := re.fullmatch(rf"for ({_NAME}) in range\((.*)\):", line):
            yield "for ({0} = 0; {0} < {1}; {0}++) {{".format(*found.groups())
        elif found := re.fullmatch(r"cdef (.*\)):", line):
            yield f"static {found[1].replace('()', '(void)')} {{"
        elif found := re.fullmatch(rf"cdef ({_NAME})(\[[^]]*\]) (.*)", line):
            yield f"{found[1]} {', '.join(each + found[2] for each in found[3].split(', '))};"
        elif line.startswith("cdef "):
            yield f"{'static ' * (not depth)}{line.removeprefix('cdef ')};"
        elif found := re.fullmatch(r"(\S+) = Kernel\((.*)\)", line):
            yield f"{found[1]} = (Kernel){{{found[2]}}};"
        elif found := re.fullmatch(r"([^\s(]+), ([^\s(]+) = (.+), (.+)", line):
            yield "{0} = {2}, {1} = {3};".format(*found.groups())
        elif line:
            yield _matched(rf"[^,]* [-+*]?= .*|{_NAME}\(.*\)", line)[0] + ";"


def _matched(pattern: str, line: str) -> re.Match[str]:
    if found := re.fullmatch(pattern, line):
        return found
    raise ValueError(f"no C is known for the line {line!r}")
