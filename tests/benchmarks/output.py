"""How the benchmarks print a measurement."""


def show(measure, result):
    print(f"  {measure:44} {result:>12}", flush=True)


def ms(seconds):
    return f"{seconds * 1000:.2f} ms"
