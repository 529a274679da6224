"""What a node can still achieve with the candidates that its size leaves.

Two relaxations cut the search. Intervals are passed up and down the `sums`, with rounding. And the
items that need covering get prices that no candidate's items exceed, which solve the dual of the
linear program. Neither depends on the order of items or candidates, so what they rule out is a
union of orbits, as `branching` requires.

References
----------
J. E. Beasley, An algorithm for set covering problem, European Journal of Operational Research 31
(1987).
"""

from isowrap._runtime.jit import inline_kernel, kernel
from isowrap.generate._engines.covers.state import NEVER, WORK, Bounds, Incidence, Sums, Trail

# The price of one unit of the size. Small counts divide it, so that little is lost by rounding.
_UNIT = 720720


@inline_kernel
def propagate(sums: Sums, bounds: Bounds, items: int) -> bool:
    """From `least` and `most` of the items, find `must` and `may`; False if they contradict."""
    for count in range(items, items + sums.derived):
        bounds.least[count], bounds.most[count] = 0, NEVER
    for index in range(sums.length):
        if not _pass_up(sums, bounds, index):
            return False
    for count in range(items + sums.derived):
        bounds.must[count], bounds.may[count] = bounds.least[count], bounds.most[count]
    for index in range(sums.length - 1, -1, -1):  # noqa: SIM110
        if not _pass_down(sums, bounds, index):
            return False
    return True


@inline_kernel
def _pass_up(sums: Sums, bounds: Bounds, index: int) -> bool:
    least = most = 0
    for entry in range(sums.starts[index], sums.starts[index + 1]):
        least += bounds.least[sums.parts[entry]]
        most += bounds.most[sums.parts[entry]]
    bounds.least_sum[index], bounds.most_sum[index] = least, most
    if sums.within[index] >= 0:  # some of the parts can stray no further than all of them
        whole = sums.within[index]
        size = sums.totals[whole]
        excess = sums.heaviest[whole] * bounds.most[size] - bounds.least_sum[whole]
        deficit = bounds.most_sum[whole] - sums.lightest[whole] * bounds.least[size]
        least, most = max(least, most - deficit), min(most, least + excess)
    total, heaviest = sums.totals[index], sums.heaviest[index]
    bounds.least[total] = max(bounds.least[total], (least + heaviest - 1) // heaviest)
    if sums.lightest[index]:
        bounds.most[total] = min(bounds.most[total], most // sums.lightest[index])
    return bounds.least[total] <= bounds.most[total]


@inline_kernel
def _pass_down(sums: Sums, bounds: Bounds, index: int) -> bool:
    """One part can exceed its least, or fall short of its most, by what the whole sum can."""
    total = sums.totals[index]
    excess = sums.heaviest[index] * bounds.may[total] - bounds.least_sum[index]
    deficit = bounds.most_sum[index] - sums.lightest[index] * bounds.must[total]
    if min(excess, deficit, bounds.may[total] - bounds.must[total]) < 0:
        return False
    for entry in range(sums.starts[index], sums.starts[index + 1]):
        part = sums.parts[entry]
        bounds.may[part] = min(bounds.may[part], bounds.least[part] + excess)
        bounds.must[part] = max(bounds.must[part], bounds.most[part] - deficit)
    return True


@kernel
def drop_wasteful(table: Incidence, trail: Trail, level: int) -> None:
    """Close the candidates that cover an item too often, or too little of what is needed."""
    bounds, start = trail.limits, trail.bounds[level]
    for item in range(table.required):
        bounds.price[item] = _UNIT
    end = start
    for index in range(start, trail.bounds[level + 1]):
        if _lower_prices(table, trail, trail.open[index]):
            trail.open[end] = trail.open[index]
            end += 1
    bounds.price[table.size_item] = 0
    spare = _UNIT * trail.room[table.size_item]
    for item in range(table.required):
        spare -= bounds.must[item] * bounds.price[item]
    stop, end = end if spare >= 0 else start, start
    for index in range(start, stop):
        if _reduced_cost(table, trail, trail.open[index]) <= spare:
            trail.open[end] = trail.open[index]
            end += 1
    trail.bounds[level + 1] = end


@inline_kernel
def _lower_prices(table: Incidence, trail: Trail, candidate: int) -> bool:
    """Keep the prices of a candidate's items within its cost; False if it is ruled out anyway."""
    bounds, first, stop = trail.limits, table.starts[candidate], table.starts[candidate + 1]
    trail.progress[WORK] += 3 * (stop - first)
    value = 0
    for entry in range(first, stop):
        item = table.items[entry]
        if table.weights[entry] > bounds.may[item]:
            return False
        if item < table.required and item != table.size_item:
            value += min(table.weights[entry], bounds.must[item])
    if value:
        price = _UNIT * table.costs[candidate] // value
        for entry in range(first, stop):
            bounds.price[table.items[entry]] = min(bounds.price[table.items[entry]], price)
    return True


@inline_kernel
def _reduced_cost(table: Incidence, trail: Trail, candidate: int) -> int:
    bounds, cost = trail.limits, _UNIT * table.costs[candidate]
    for entry in range(table.starts[candidate], table.starts[candidate + 1]):
        item = table.items[entry]
        if item < table.required:
            cost -= min(table.weights[entry], bounds.must[item]) * bounds.price[item]
    return cost
