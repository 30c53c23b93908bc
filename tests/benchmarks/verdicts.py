"""How the benchmarks of the service print a result beside its target."""


def show(measure, result, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"  {measure:44} {result:>12}   {target:14} {verdict}".rstrip(), flush=True)


def ms(seconds):
    return f"{seconds * 1000:.2f} ms"
