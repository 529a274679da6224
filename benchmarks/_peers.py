"""pynauty and bliss, called as their own users call them, and a stopwatch that can give up."""

import multiprocessing
import resource
import time

import igraph


def pynauty_certificate(G):
    import pynauty  # not at the top: one run pretends that it is absent

    index = {node: i for i, node in enumerate(G)}
    adjacency = {index[v]: [index[w] for w in row] for v, row in G.adjacency()}
    return pynauty.certificate(pynauty.Graph(len(G), adjacency_dict=adjacency))


def _igraph(G):
    index = {node: i for i, node in enumerate(G)}
    return igraph.Graph(len(G), [(index[u], index[v]) for u, v in G.edges])


def bliss_certificate(G):
    graph = _igraph(G)
    return sorted(graph.permute_vertices(graph.canonical_permutation(sh="fsm")).get_edgelist())


def bliss_group_order(G):
    return _igraph(G).count_automorphisms(sh="fsm")


def measured(function, limit, repeats=1):
    """Best seconds, the result and peak megabytes, in a child process; None if it gives up."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child():
        for _ in range(repeats):
            start = time.perf_counter()
            result = function()
            seconds = time.perf_counter() - start
            sender.send(
                (seconds, result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
            )

    process = context.Process(target=child)
    process.start()
    sender.close()
    runs = []
    try:
        while len(runs) < repeats and receiver.poll(limit):
            runs.append(receiver.recv())
    except EOFError:  # the child ran out of memory, or raised
        pass
    process.kill()
    process.join()
    return min(runs, key=lambda run: run[0], default=None)
