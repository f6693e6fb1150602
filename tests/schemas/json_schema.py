"""JSON Schemas from the event types, with the checks that the types make in code added."""

import msgspec

from relot.domain import limits
from relot.domain.cloudevents import InputEnvelope
from relot.domain.inputs import INPUT_TYPES
from relot.domain.outputs import OUTPUT_TYPES

DRAFT = "http://json-schema.org/draft-07/schema#"  # the newest that AsyncAPI 3 tools must read

_DECIMAL = {"type": "string", "format": "decimal"}  # as msgspec writes it
_TOO_LARGE = 10**limits.INTEGER_DIGITS
_EDGE, _INSIDE = r"[^\s\x00-\x1f\x7f]", r"[^\x00-\x1f\x7f]"
_CODE = f"{_EDGE}({_INSIDE}{{0,{limits.CODE_LENGTH - 2}}}{_EDGE})?"

# Any other decimal must be above zero. test_schemas.py holds both against the decoder.
_SIGNS = {
    ("ClassifiedSublot", "quantity"): "NotNegativeDecimal",
    ("LotPlanned", "quantity"): "NotNegativeDecimal",
    ("StockCounted", "quantity"): "NotNegativeDecimal",
    ("OrderLine", "quantity"): "NotNegativeDecimal",
    ("OrderLine", "amount"): "SignedDecimal",
    ("StockAdjusted", "quantity"): "SignedDecimal",
}


def _decimal(what, bounds, *refused):
    too_long = rf"^\s*[+-]?0*[1-9]\d{{{limits.INTEGER_DIGITS},}}(\.\d*)?\s*$"
    too_fine = rf"\.\d{{{limits.DECIMAL_PLACES},}}[1-9]0*\s*$"
    return {
        "description": f"{what}, as a string or a number, with at most {limits.INTEGER_DIGITS} "
        f"digits before the point and {limits.DECIMAL_PLACES} after it.",
        "anyOf": [
            {
                "type": "string",
                "pattern": r"^\s*[+-]?(\d[\d_]*\.?[\d_]*|\.\d[\d_]*)([eE][+-]?\d+)?\s*$",
                "not": {"pattern": "|".join([too_long, too_fine, *refused])},
            },
            {"type": "number", **bounds, "exclusiveMaximum": _TOO_LARGE},
        ],
    }


_VALUES = {
    "Code": {
        "description": f"Up to {limits.CODE_LENGTH} characters. Spaces around it are trimmed.",
        "type": "string",
        "pattern": rf"^\s*{_CODE}\s*$",
    },
    "OptionalCode": {
        "description": "A code. Null and blank mean the same as absent.",
        "type": ["string", "null"],
        "pattern": rf"^\s*({_CODE}\s*)?$",
    },
    "SignedDecimal": _decimal("A decimal", {"exclusiveMinimum": -_TOO_LARGE}),
    "NotNegativeDecimal": _decimal("Zero or more", {"minimum": 0}, r"^\s*-[0.]*[1-9]"),
    "PositiveDecimal": _decimal("Above zero", {"exclusiveMinimum": 0}, r"^\s*-", r"^[\s+0.]*$"),
    "Share": _decimal(
        "From 0 to 1",
        {"minimum": 0, "maximum": 1},
        r"^\s*-[0.]*[1-9]",
        r"^\s*\+?0*([2-9]|1[\d_eE]|1\.0*[1-9])[^-]*$",
    ),
    "Decimal": {
        "description": "An exact decimal, with no exponent.",
        "type": "string",
        "pattern": r"^-?\d+(\.\d+)?$",
    },
}


def event_schemas():
    inputs = {name: _input_schema(name, kind) for name, kind in INPUT_TYPES.items()}
    return inputs | {name: _output_schema(name, kind) for name, kind in OUTPUT_TYPES.items()}


def _input_schema(name, kind):
    data, structs = _structs(kind, _input_field)
    attributes = [field for field in msgspec.structs.fields(InputEnvelope) if field.required]
    envelope = {field.name: msgspec.json.schema(field.type) for field in attributes}
    required = list(envelope)
    if structs[kind.__name__]["required"]:
        required.append("data")
    else:
        data = {"anyOf": [data, {"type": "null"}]}
    return _event(name, kind, envelope | {"data": data}, required, structs)


def _output_schema(name, kind):
    data, structs = _structs(kind, _output_field)
    number = {"type": "string", "pattern": r"^\d{20}$"}
    properties = {
        "specversion": {"enum": ["1.0"]},
        "id": number,
        "source": {"type": "string", "pattern": "^relot/"},
        "type": {},
        "time": {"type": "string", "format": "date-time"},
        "sequence": {"description": "Rises by one within the source.", **number},
        "data": data,
    }
    return _event(name, kind, properties, list(properties), structs)


def _event(name, kind, properties, required, structs):
    used = str(structs)
    values = {value: rule for value, rule in _VALUES.items() if _ref(value)["$ref"] in used}
    return {
        "$schema": DRAFT,
        "title": name,
        "description": kind.__doc__,
        "type": "object",
        "required": required,
        "properties": properties | {"type": {"const": name}},
        "definitions": structs | values,
    }


def _structs(kind, refine):
    (data,), structs = msgspec.json.schema_components([kind], ref_template="#/definitions/{name}")
    for owner, struct in structs.items():
        fields = struct["properties"]
        struct["properties"] = {name: refine(owner, name, fields[name]) for name in fields}
    if "OrderLine" in structs:
        structs["OrderLine"] |= {
            "if": {"properties": {"stocked": {"const": True}}},
            "then": {"properties": {"amount": _ref("NotNegativeDecimal")}},
        }
    return data, structs


def _input_field(owner, name, field):
    choices = field.get("anyOf", [field])
    if name == "priority":
        most = {"not": {"type": "number", "exclusiveMinimum": limits.PRIORITY}}
        choices = [{"allOf": [_ref("PositiveDecimal"), most]}, {"type": "null"}]
        return {"description": f"At most {limits.PRIORITY}. The default is 1.", "anyOf": choices}
    if name == "split":
        shares = [each | {"items": _ref("Share")} if "items" in each else each for each in choices]
        return {"description": "The shares add up to 1 at most.", "anyOf": shares}
    if _DECIMAL in choices:
        decimal = _ref(_SIGNS.get((owner, name), "PositiveDecimal"))
        return {"anyOf": [decimal, {"type": "null"}]} if {"type": "null"} in choices else decimal
    if {"type": "string"} not in choices:
        return field
    if {"type": "integer"} in choices:
        return {"anyOf": [_ref("Code"), {"type": "integer"}]}
    return _ref("OptionalCode" if {"type": "null"} in choices else "Code")


def _output_field(owner, name, field):
    return _ref("Decimal") if field == _DECIMAL else field


def _ref(name):
    return {"$ref": f"#/definitions/{name}"}
