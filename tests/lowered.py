"""What can be told of a GPU's program from its lowered text, with no CUDA package."""

import math
import re

_PRODUCT = re.compile(
    r"stablehlo\.dot_general (%\S+), (%\S+), (?:batching_dims = \[(.*?)\] x \[.*?\], )?"
    r"contracting_dims = \[(.*?)\] x \[(.*?)\].*: \(tensor<(\S*)>, tensor<(\S*)>\)"
)


def matrix_products(text):
    """For each product of two matrices in the text, whether both factors come from a barrier."""
    found = []
    for function in text.split("func.func"):
        barriers = re.findall(r"(%\w+)(?::\d+)? = stablehlo\.optimization_barrier", function)
        for left, right, shared, summed, _, *types in _PRODUCT.findall(function):
            first, second = ([*map(int, re.findall(r"(\d+)x", each))] for each in types)
            stack, inner = (
                math.prod(first[int(axis)] for axis in re.findall(r"\d+", axes))
                for axes in (shared, summed)
            )
            if inner > 1 and min(math.prod(first), math.prod(second)) > stack * inner:
                found.append(all(name.partition("#")[0] in barriers for name in (left, right)))
    return found


def assert_products_are_between_barriers(text):
    found = matrix_products(text)
    assert found and all(found), "use jhelm.arrays.products in place of @, dot and einsum"
