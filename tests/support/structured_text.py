"""Executes a function block from blark's parse tree. It knows only what the reference blocks use.

Anything else raises an error, and so does an undeclared name or a value of the wrong type.
"""

import math
import operator
import struct
from functools import cache
from pathlib import Path

from blark import transform as st
from blark.parse import parse_source_code

PLC = Path(__file__).parents[2] / "deploy" / "plc"
REFERENCE = (PLC / "ExoguardGate.st").read_text(encoding="ascii")
AGE = (PLC / "ExoguardAge.st").read_text(encoding="ascii")

_TYPES = {"BOOL": bool, "DINT": int, "REAL": float, "TIME": float}
_LOGICAL = {"AND": operator.and_, "OR": operator.or_}
_COMPARISONS = {"<": operator.lt, ">": operator.gt, ">=": operator.ge, "<>": operator.ne}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "MOD": lambda a, b: int(math.fmod(a, b))}
_FUNCTIONS = {"MIN": min}


class Ton:
    """The on-delay timer of IEC 61131-3. An input that a call leaves out keeps its value."""

    def __init__(self):
        self.inputs, self.since, self.Q = {"IN": False, "PT": 0.0}, None, False

    def call(self, now, inputs):
        assert inputs.keys() <= self.inputs.keys()
        self.inputs |= inputs
        if not self.inputs["IN"]:
            self.since = None
        elif self.since is None:
            self.since = now
        self.Q = self.since is not None and now - self.since >= self.inputs["PT"]


@cache
def _parsed(source):
    (block,) = parse_source_code(source).transform().items
    return block


class FunctionBlock:
    def __init__(self, source=REFERENCE):
        self._block, self._values, self._types = _parsed(source), {}, {}
        self._inputs, self._outputs, self._now = set(), set(), 0.0
        for section in self._block.declarations:
            for item in section.items:
                name, kind = str(item.variables[0].name), str(item.init.spec.type)
                self._types[name] = kind
                self._values[name] = Ton() if kind == "TON" else _TYPES[kind]()
                if item.init.value:
                    self._set(name, self._value(item.init.value))
                if isinstance(section, st.InputDeclarations):
                    self._inputs.add(name)
                elif isinstance(section, st.OutputDeclarations):
                    self._outputs.add(name)

    def __call__(self, now, **inputs):
        """One scan, at `now` seconds. Returns the outputs."""
        for name, value in inputs.items():
            assert name in self._inputs, name
            self._set(name, _TYPES[self._types[name]](value))
        self._now = now
        self._run(self._block.body)
        return {name: self._values[name] for name in self._outputs}

    def _set(self, name, value):
        assert type(value) is _TYPES[self._types[name]], f"{name} := {value!r}"
        if self._types[name] == "REAL":
            (value,) = struct.unpack("f", struct.pack("f", value))
        self._values[name] = value

    def _run(self, body):
        for statement in body.statements if body else ():
            match statement:
                case st.AssignmentStatement(variables=[target], expression=expression):
                    assert target.name not in self._inputs, f"{target.name} is an input"
                    self._set(str(target.name), self._value(expression))
                case st.IfStatement():
                    for branch in (statement, *statement.else_ifs):
                        if self._truth(branch.if_expression):
                            self._run(branch.statements)
                            break
                    else:
                        self._run(statement.else_clause and statement.else_clause.statements)
                case st.FunctionCallStatement(name=instance, parameters=parameters):
                    inputs = {str(p.name): self._value(p.value) for p in parameters}
                    self._values[instance.name].call(self._now, inputs)
                case _:
                    raise NotImplementedError(statement)

    def _truth(self, node):
        value = self._value(node)
        assert type(value) is bool, f"{node} is no BOOL"
        return value

    def _value(self, node):
        match node:
            case st.Boolean(value=word):
                return word.upper() == "TRUE"
            case st.Duration(days=None, hours=None, minutes=None):
                return float(node.seconds or 0) + float(node.milliseconds or 0) / 1000
            case st.Integer(value=digits):
                return int(digits)
            case st.SimpleVariable(name=name):
                return self._values[name]
            case st.MultiElementVariable(name=instance, elements=[element]):
                return getattr(self._values[instance.name], str(element.field))
            case st.ParenthesizedExpression(expr=inner):
                return self._value(inner)
            case st.UnaryOperation(op="NOT", expr=inner):
                return not self._truth(inner)
            case st.BinaryOperation(left=left, op=op, right=right) if op in _LOGICAL:
                return _LOGICAL[op](self._truth(left), self._truth(right))
            case st.BinaryOperation(left=left, op=op, right=right):
                first, second = self._value(left), self._value(right)
                assert type(first) is type(second), f"{node} mixes two types"
                return (_COMPARISONS | _ARITHMETIC)[op](first, second)
            case st.FunctionCall(name=function, parameters=parameters):
                return _FUNCTIONS[function.name](*(self._value(p.value) for p in parameters))
        raise NotImplementedError(node)
