"""Kernels that take any index. As a script, this prints which indices raise. Run it only in the bounds-checked mode."""

import json

import numpy as np

from incdist_cli.numerics.closures import close_over, unpack
from incdist_cli.numerics.density import DENSITY, evaluate_all
from incdist_cli.numerics.jit import kernel, routine
from incdist_cli.numerics.lanes import WIDTH, fill, lane, load, store, total
from incdist_cli.numerics.pointers import address_of, caller, new_record, scratch

SIZE = 20
LAYOUT = np.dtype([("row", np.float64, SIZE), ("table", np.float64, (2, SIZE)), ("after", np.float64, SIZE)])

# The last index that each kind of access allows.
LAST = dict.fromkeys(["index", "assignment", "field", "field_table", "scratch"], SIZE - 1)
LAST |= {"load": SIZE - WIDTH, "store": SIZE - WIDTH, "lane": WIDTH - 1}
INDEX, ASSIGNMENT, FIELD, FIELD_TABLE, SCRATCH, LOAD, STORE, LANE = range(len(LAST))


@kernel
def access(kind, index, array, record):
    if kind == INDEX:
        return array[index]
    if kind == FIELD:
        return record.row[index]
    if kind == FIELD_TABLE:
        return record.table[0, index]
    if kind == LOAD:
        return total(load(array[index:]))
    if kind == LANE:
        return lane(fill(1.0), index)
    if kind == ASSIGNMENT:
        array[index] = 1.0
    elif kind == SCRATCH:
        scratch(SIZE)[index] = 1.0
    elif kind == STORE:
        store(array[index:], fill(1.0))
    return 0.0


@routine
def in_a_routine(kind, index, array, record):
    return access(kind, index, array, record)


def _density(packed, x):
    kind, index, array, record = unpack(packed)
    return 0.0, access(kind, index, array, record)


def behind_an_address(*arguments):
    return evaluate_all(close_over(_density, DENSITY, arguments), np.zeros((1, 1)))


_call = caller(DENSITY)


def _relay(address, x):
    return _call(int(x[0]), (address, x))


def behind_two_addresses(*arguments):
    inner = close_over(_density, DENSITY, arguments)
    outer = inner._replace(function=address_of(_relay, DENSITY))
    return evaluate_all(outer, np.array([[float(inner.function)]]))


def raises(route, kind, index):
    try:
        route(kind, index, np.ones(2 * SIZE)[:SIZE], new_record(LAYOUT))
    except IndexError:
        return True
    return False


if __name__ == "__main__":
    outcomes = {
        f"{name} {route.__name__}": [raises(route, kind, index) for index in (last, last + 1)]
        for kind, (name, last) in enumerate(LAST.items())
        for route in (in_a_routine, behind_an_address, behind_two_addresses)
    }
    print(json.dumps(outcomes))
