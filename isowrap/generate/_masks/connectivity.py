"""Components and cut vertices."""

from isowrap._runtime.jit import Ints, inline_kernel, kernel, lowest_bit


@inline_kernel
def first_component(rows: Ints, offset: int, vertices: int) -> int:
    """The component of the first of these vertices, in the subgraph that they induce."""
    reached = waiting = vertices & -vertices
    while waiting and reached != vertices:
        new = rows[offset + lowest_bit(waiting)] & vertices & ~reached
        reached, waiting = reached | new, waiting & (waiting - 1) | new
    return reached


@kernel
def mark_biconnected(n: int, graphs: Ints, answers: Ints) -> None:
    """For each run of n rows, n at least 3, whether it stays connected without any one vertex."""
    for index in range(len(answers)):
        answers[index] = 1
        for vertex in range(n):
            others = ((1 << n) - 1) ^ 1 << vertex
            if first_component(graphs, index * n, others) != others:
                answers[index] = 0
                break
