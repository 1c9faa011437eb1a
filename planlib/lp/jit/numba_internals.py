"""All that leans on numba's internals.

That is private options, a cache, arrays passed by address, and a min-plus product.
"""

import pickle
from functools import reduce
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import caching, cgutils, codegen, compiler, serialize
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from planlib.lp.jit.kernel_files import KernelFiles

# Kernels never allocate, so they run without reference counting, which would double their time.
ENTRY_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}

LANES = 16
_CHAINS = 4  # independent minima in flight, to hide their latency
_WORDS = 5  # per array: its address and up to four lengths
_WORD = ir.IntType(64)

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])


class _LinkOnly(codegen.JITCodeLibrary):
    """Code that only other kernels call.

    They link and optimise it, so doing that here too would double the wait.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _InnerCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any, **named: Any) -> None:
        super().__init__(typing, target, _LinkOnly(target.codegen(), "kernel"), *rest, **named)


INNER_OPTIONS = ENTRY_OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _InnerCompiler}


class _Cache(caching.NullCache):
    """A cache in place of numba's own, which trusts a damaged file and uses very long paths."""

    def __init__(self, files: KernelFiles) -> None:
        self.files = files

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (content := self.files.read(str(signature))) is None:
            return None
        context.refresh()
        return compiler.CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses that only this process has
            self.files.write(str(signature), serialize.dumps(compiled._reduce()))


def cache_in(kernel: Any, files: KernelFiles) -> None:
    kernel._cache = _Cache(files)


class _BundleType(types.Type):
    def __init__(self, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields = fields
        super().__init__(f"Bundle({', '.join(f'{name}: {kind}' for name, kind in fields)})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Bundle_{self.fields[0][0]}_{len(self.fields)}", ()


class _Bundle:
    def __init__(self, arrays: Any) -> None:
        assert all(array.flags.c_contiguous for array in arrays)
        vars(self).update(arrays._asdict())
        self._table = np.array(
            [[a.ctypes.data, *a.shape, *[0] * (_WORDS - 1 - a.ndim)] for a in arrays],
            dtype=np.uint64,
        )
        self._address = self._table.ctypes.data
        kinds = (types.Array(numba.from_dtype(array.dtype), array.ndim, "C") for array in arrays)
        self._numba_type_ = _BundleType(tuple(zip(arrays._fields, kinds, strict=True)))


def by_address(arrays: Arrays) -> Arrays:
    """Return a NamedTuple of arrays in a form that kernels receive as one pointer.

    Change its arrays in place only. numba would pass the tuple as hundreds of separate words, which
    slows both compiling and running.
    """
    return cast(Arrays, _Bundle(arrays))


@register_model(_BundleType)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _BundleType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_BundleType)
def _unbox(kind: _BundleType, bundle: Any, context: Any) -> NativeValue:
    address = context.pyapi.object_getattr_string(bundle, "_address")
    pointer = context.builder.bitcast(context.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    context.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _BundleFields(AttributeTemplate):
    key = _BundleType

    def generic_resolve(self, kind: _BundleType, name: str) -> Any:
        return dict(kind.fields).get(name)


@lower_getattr_generic(_BundleType)
def _lower_field(context: Any, builder: Any, kind: _BundleType, table: Any, name: str) -> Any:
    """Return the code that rebuilds one array of a bundle from its address and shape."""
    position = [field for field, _ in kind.fields].index(name)
    array_type = dict(kind.fields)[name]

    def word(offset: int) -> Any:
        value = builder.load(builder.gep(table, [_WORD(_WORDS * position + offset)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    item = context.get_data_type(array_type.dtype)
    shape = [word(1 + axis) for axis in range(array_type.ndim)]
    strides = [_WORD(context.get_abi_sizeof(item))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(array_type)(context, builder)
    data = builder.inttoptr(word(0), item.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None
    )
    return array._getvalue()


def aligned_floats(*shape: int) -> Any:
    """Return zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    room = np.zeros(size + LANES, dtype=np.float32)
    return room[-room.ctypes.data % 64 // 4 :][:size].reshape(shape)


@intrinsic
def _min_plus(_: Any, source: Any, matrix: Any, result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), LANES)
        first_lane = ir.VectorType(ir.IntType(32), LANES)(None)
        costs, rows, out = (
            context.make_array(t)(context, builder, a)
            for t, a in zip(signature.args, arguments, strict=True)
        )
        blocks = builder.udiv(out.nitems, _WORD(LANES))
        chains = [cgutils.alloca_once(builder, vector) for _ in range(_CHAINS)]

        def at(array: Any, block: Any) -> Any:
            return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [block])

        def least(one: Any, other: Any) -> Any:
            return builder.select(builder.fcmp_ordered("<", one, other), one, other)

        with cgutils.for_range(builder, blocks) as block:
            for chain in chains:
                builder.store(vector([1e30] * LANES), chain)
            with cgutils.for_range(builder, builder.udiv(out.nitems, _WORD(_CHAINS))) as group:
                for offset, chain in enumerate(chains):
                    i = builder.add(builder.mul(group.index, _WORD(_CHAINS)), _WORD(offset))
                    cost = builder.insert_element(
                        vector(None), builder.load(builder.gep(costs.data, [i])), _WORD(0)
                    )
                    row = builder.load(
                        at(rows, builder.add(builder.mul(i, blocks), block.index)), align=4
                    )
                    total = builder.fadd(builder.shuffle_vector(cost, cost, first_lane), row)
                    builder.store(least(total, builder.load(chain)), chain)
            builder.store(reduce(least, map(builder.load, chains)), at(out, block.index), align=4)

    return types.void(source, matrix, result), generate


# min_plus(source, matrix, result): result[j] = min over i of source[i] + matrix[i, j], for a
# multiple of LANES.
min_plus: Any = _min_plus
