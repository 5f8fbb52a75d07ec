"""The machine code of the package's functions: choosing, and moving lanes to and from tables."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.extending import lower_builtin, type_callable

from deskim.physics.lanes.arithmetic import INDEX, LANES, MASK, WIDTH, each_lane, joined, keeping

F = TypeVar("F", bound=Callable[..., Any])
# From numba's context, LLVM's builder, a signature and the arguments, to the result.
Emit = Callable[[Any, Any, Any, Sequence[Any]], Any]


def _compiled_as(typer: Callable[..., Any], emit: Emit) -> Callable[[F], F]:
    def register(function: F) -> F:
        type_callable(function)(lambda _: typer)
        lower_builtin(function, types.VarArg(types.Any))(emit)
        return function

    return register


def _common(mask: Any, one: Any, other: Any) -> Any:
    if isinstance(one, types.BaseTuple):
        members = [_common(mask, *both) for both in zip(one, other, strict=True)]
        return types.BaseTuple.from_types(members, getattr(one, "instance_class", None))
    return LANES if mask == MASK or LANES in (one, other) else types.float64


def _select(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    def chosen(kind: Any, one: Any, other: Any) -> Any:
        if not isinstance(kind, types.BaseTuple):
            return builder.select(values[0], one, other)
        members = (cgutils.unpack_tuple(builder, each) for each in (one, other))
        return context.make_tuple(builder, kind, list(map(chosen, kind, *members)))

    return chosen(signature.return_type, *values[1:])


def _any(_context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    if signature.args[0] != MASK:
        return values[0]
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))


def _load(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    kind, start = signature.args[0], values[1]
    array = context.make_array(kind)(context, builder, values[0])
    last = builder.sub(array.nitems, start.type(1))
    places = (builder.add(start, start.type(lane)) for lane in range(WIDTH))
    within = (builder.select(builder.icmp_signed("<", k, last), k, last) for k in places)
    pointers = (cgutils.get_item_pointer(context, builder, kind, array, [k]) for k in within)
    return joined(builder, [builder.load(pointer) for pointer in pointers])


def _cells(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> list[Any]:
    """Pointers into a table, which stay inside it even for a row that is NaN."""
    (kind, row_kind, *_), (_, row, column, *_) = signature.args, values
    table = context.make_array(kind)(context, builder, values[0])
    last = builder.sub(builder.extract_value(table.shape, 0), column.type(1))
    least, most = (context.cast(builder, k, types.intp, row_kind) for k in (column.type(0), last))
    row = keeping("<")(builder, most, keeping(">")(builder, least, row))
    if row_kind == LANES:
        rows = each_lane(builder, builder.fptosi(row, ir.VectorType(INDEX, WIDTH)))
    else:
        rows = [builder.fptosi(row, INDEX)]
    indices = ([builder.zext(each, column.type), column] for each in rows)
    return [cgutils.get_item_pointer(context, builder, kind, table, each) for each in indices]


def _gather(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    found = [builder.load(cell) for cell in _cells(context, builder, signature, values)]
    return joined(builder, found) if signature.return_type == LANES else found[0]


def _gather_all(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    cells, columns = _cells(context, builder, signature, values), itertools.count()

    def loaded(kind: Any) -> Any:
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, [loaded(member) for member in kind])
        column = [INDEX(next(columns))]
        return joined(builder, [builder.load(builder.gep(cell, column)) for cell in cells])

    return loaded(signature.return_type)


def _scatter(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    cells, columns = _cells(context, builder, signature, values), itertools.count()

    def store(kind: Any, value: Any) -> None:
        if isinstance(kind, types.BaseTuple):
            for member in zip(kind, cgutils.unpack_tuple(builder, value), strict=True):
                store(*member)
            return
        column = [INDEX(next(columns))]
        for number, cell in zip(each_lane(builder, value), cells, strict=True):
            builder.store(number, builder.gep(cell, column))

    store(signature.args[3], values[3])
    return context.get_dummy_value()


def _type_choice(mask: Any, one: Any, other: Any) -> Any:
    kind = _common(mask, one, other)
    return kind(mask, kind, kind)


choosing = _compiled_as(_type_choice, _select)
testing = _compiled_as(lambda mask: types.boolean(mask), _any)
loading = _compiled_as(lambda values, start: LANES(values, types.intp), _load)
gathering = _compiled_as(lambda table, row, column: row(table, row, types.intp), _gather)
gathering_all = _compiled_as(
    lambda table, row, column, model: _common(MASK, model, model)(table, row, types.intp, model),
    _gather_all,
)
scattering = _compiled_as(
    lambda table, row, column, values: types.none(
        table, row, types.intp, _common(MASK, values, values)
    ),
    _scatter,
)
