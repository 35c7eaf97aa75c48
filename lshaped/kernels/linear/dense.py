"""The inverse of a small basis in full. It is stored transposed, so that its columns are rows."""

from lshaped.kernels.jit import Matrix, Vector, routine


@routine
def reset(inverse: Matrix) -> None:
    for k in range(len(inverse)):
        for i in range(len(inverse)):
            inverse[k, i] = k == i


@routine
def forward(inverse: Matrix, vector: Vector, product: Vector) -> None:
    """vector ← B⁻¹ vector."""
    size = len(inverse)
    for i in range(size):
        product[i] = 0.0
    for k in range(size):
        factor = vector[k]
        if factor != 0:
            for i in range(size):
                product[i] += factor * inverse[k, i]
    for i in range(size):
        vector[i] = product[i]


@routine
def backward(inverse: Matrix, vector: Vector, product: Vector) -> None:
    """vector ← B⁻ᵀ vector."""
    size = len(inverse)
    for k in range(size):
        product[k] = 0.0
    for i in range(size):
        factor = vector[i]
        if factor != 0:
            for k in range(size):
                product[k] += factor * inverse[k, i]
    for k in range(size):
        vector[k] = product[k]


@routine
def update(inverse: Matrix, row: int, column: Vector) -> None:
    """Pivot on one row of `column`, which is B⁻¹ times the column that enters."""
    size, scale = len(inverse), 1 / column[row]
    for k in range(size):
        factor = inverse[k, row] * scale
        if factor != 0:
            for i in range(size):
                inverse[k, i] -= factor * column[i]
            inverse[k, row] = factor
