"""Runs PTX on the host, by translating it to C. `emulator.cpp` takes the threads in turn and checks their memory.

The simulator runs a kernel's Python. This runs what the compiler made of it: the integer widths, the wide loads and
their alignment, the inline assembly, the calling convention and the true block size.
"""

import ctypes
import re
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

GLOBAL, SHARED, LOCAL = range(3)

PREAMBLE = """
#include <stdint.h>
typedef int16_t s16; typedef int32_t s32; typedef int64_t s64; typedef double f64; typedef _Bool pred;
typedef uint16_t u16, b16; typedef uint32_t u32, b32; typedef uint64_t u64, b64;
typedef union { u64 bits; f64 real; } Register;
typedef struct { Register *r; u64 *parameters, *shared, local, tid, ctaid, ntid, nctaid, resume, vote; } Thread;
enum { global, shared, local };
enum { ld, st, atom };
void *checked(u64 address, int bytes, int space, int access);
int kernel(Thread *self) { register Register *r = self->r; void *memory;
"""
FORMULAS = {
    **{
        name: f"{{0}} {sign} {{1}}"
        for name, sign in {"add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%"}.items()
    },
    **{
        name: f"{{0}} {sign} {{1}}"
        for name, sign in {"and": "&", "or": "|", "xor": "^", "shl": "<<", "shr": ">>"}.items()
    },
    **{
        name: f"{{0}} {sign} {{1}}"
        for name, sign in {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items()
    },
    **{
        name: f"!({{0}} {sign} {{1}})"
        for name, sign in {"leu": ">", "geu": "<", "ltu": ">=", "gtu": "<=", "neu": "=="}.items()
    },
    **dict.fromkeys(["mov", "cvt", "cvta"], "{0}"),
    "mad": "{0} * {1} + {2}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "selp": "{2} ? {0} : {1}",
    "neg": "-{0}",
    "not": "~{0}",
    "rcp": "1 / {0}",
    "bfi": "({1} & ~(((1ull << {3}) - 1) << {2})) | (({0} & ((1ull << {3}) - 1)) << {2})",
}


class KernelFaultError(Exception):
    pass


class Translation:
    """The C for one kernel. An instruction that is not known here is an error, never skipped."""

    def __init__(self, ptx):
        self.registers, self.barriers = {}, 0
        self.shared = {name: int(size) for name, size in re.findall(r"\.shared .* (\w+)\[(\d+)\];", ptx)}
        self.local = sum(map(int, re.findall(r"\.local .*\[(\d+)\];", ptx)))
        self.parameters = len(re.findall(r"^\s*\.param \.u64", ptx, re.MULTILINE))
        self._scope = {}  # registers that an inner block declares, which hide those of the same name
        lines = [self._line(line.partition("//")[0].strip()) for line in ptx[ptx.index("\n{") :].splitlines()]
        resumes = "".join(f"case {barrier}: goto after{barrier};" for barrier in range(1, self.barriers + 1))
        self.source = f"{PREAMBLE} switch (self->resume) {{ {resumes} }}\n" + "\n".join(lines) + "}"

    def _line(self, line):
        if line == "}":
            self._scope = {}
        elif inner := re.fullmatch(r"\.reg \.\w+\s+(%\w+);", line):
            self._scope[inner[1]] = f"inner{inner[1]}"
        if not line or line[0] in ".{}":
            return ""
        if line.endswith(":"):
            return f"{line};"
        negated, guard, name, rest = re.fullmatch(r"(?:@(!?)(%\w+)\s+)?([\w.]+)\s*(.*);", line).groups()
        code = self._instruction(name.split("."), re.findall(r"\[.*?\]|[^\s,{}]+", rest))
        return f"if ({negated}{self._read(guard, 'pred')}) {{ {code} }}" if guard else code

    def _instruction(self, parts, operands):
        name, kind = parts[0], parts[-1]
        if name == "ret":
            return "return -1;"
        if name == "bra":
            return f"goto {operands[0]};"
        if name == "bar":
            self.barriers += 1
            wait = f"return {self.barriers}; after{self.barriers}:;"
            if parts[1:3] != ["red", "or"]:
                return wait
            return (
                f"self->vote = {self._read(operands[2], kind)}; {wait} {self._write(operands[0], kind, 'self->vote')}"
            )
        if name in ("ld", "st", "atom"):
            return self._memory(parts, operands)
        values = [self._read(operand, kind) for operand in operands[1:]]
        result, formula = kind, FORMULAS[parts[1] if name == "setp" else name]
        if "wide" in parts:
            result = f"{kind[0]}64"
            values = [f"({result}){value}" for value in values[:2]] + [
                self._read(last, result) for last in operands[3:]
            ]
        elif name in ("cvt", "setp"):
            result = "pred" if name == "setp" else parts[-2]
        elif name == "selp":
            values[2] = self._read(operands[3], "pred")
        elif (name, kind) == ("not", "pred"):
            formula = "!{0}"
        assert "hi" not in parts
        return self._write(operands[0], result, formula.format(*values))

    def _memory(self, parts, operands):
        name, space, kind = parts[0], parts[1], parts[-1]
        (address,) = (operand for operand in operands if operand[0] == "[")
        values = [operand for operand in operands if operand != address]
        base, _, offset = address[1:-1].partition("+")
        if space == "param":
            return self._write(values[0], kind, f"self->parameters[{base.rpartition('_')[2]}]")
        size = f"{1 if name == 'atom' else len(values)} * sizeof({kind})"
        code = f"memory = checked({self._read(base, 'u64')} + {offset or 0}, {size}, {space}, {name});"
        cells = [f"(({kind} *)memory)[{index}]" for index in range(len(values))]
        if name == "ld":
            return code + "".join(self._write(value, kind, cell) for value, cell in zip(values, cells, strict=True))
        if name == "st":
            return code + "".join(
                f"{cell} = {self._read(value, kind)};" for value, cell in zip(values, cells, strict=True)
            )
        new = FORMULAS[parts[2]].format("old", self._read(values[1], kind))
        return f"{code} {{ {kind} old = {cells[0]}; {cells[0]} = {new}; {self._write(values[0], kind, 'old')} }}"

    def _read(self, operand, kind):
        if operand.endswith(".x"):
            value = f"self->{operand[1:-2]}"
        elif operand[0] == "%":
            value = self._register(operand, kind)
        elif operand.startswith("0d"):
            value = f"(Register){{0x{operand[2:]}}}.real"
        elif operand in self.shared:
            value = f"self->shared[{list(self.shared).index(operand)}]"
        else:
            value = "self->local" if operand.startswith("__local_depot") else f"{int(operand) % 2**64}ull"
        return f"(({kind}){value})"

    def _write(self, operand, kind, value):
        return f"{self._register(operand, kind)} = ({kind})({value});"

    def _register(self, name, kind):
        index = self.registers.setdefault(self._scope.get(name, name), len(self.registers))
        return f"r[{index}].{'real' if kind == 'f64' else 'bits'}"


def built(language, source, *flags):
    with TemporaryDirectory() as folder:
        library = Path(folder, "library.so")
        command = ["g++", "-x", language, "-", "-shared", "-fPIC", "-o", library, *flags]
        subprocess.run(command, input=source, text=True, check=True)
        return ctypes.CDLL(library, ctypes.RTLD_GLOBAL if language == "c++" else ctypes.RTLD_LOCAL)


@cache
def runner():
    library = built("c++", Path(__file__).with_suffix(".cpp").read_text(), "-O2", "-std=c++17")
    library.launch.restype = ctypes.c_char_p
    return library


@cache
def translated(ptx):
    runner()
    translation = Translation(ptx)
    return translation, built("c", translation.source, "-O0", "-fwrapv", "-ffp-contract=off").kernel


def launch(ptx, blocks, threads, parameters, arrays):
    """Run a kernel that may touch these NumPy arrays."""
    translation, kernel = translated(ptx)
    assert len(parameters) == translation.parameters
    spaces = [(np.empty(size, np.uint8), SHARED) for size in translation.shared.values()]
    spaces += [(array, GLOBAL) for array in arrays] + [(np.empty(threads * translation.local, np.uint8), LOCAL)]
    layout = np.array([(array.ctypes.data, array.nbytes, space) for array, space in spaces], np.uint64)
    words = np.array(parameters, np.int64)
    counts = len(translation.registers), blocks, threads
    if fault := runner().launch(kernel, *counts, words.ctypes, layout.ctypes, len(layout)):
        raise KernelFaultError(fault.decode())
