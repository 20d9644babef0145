"""The benchmarks print their tables as the docs hold them."""


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(*cells):
    row(*cells)
    row(*["---"] * len(cells))
