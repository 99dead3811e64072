"""A test bench that runs only when the file is the main deck."""

from collections.abc import Iterator, Sequence

# ngspice skips a main deck's first line as its title, but reads that of an included file.
FIRST_LINE = ".option finfit_included"


def bench_lines(devices: Sequence[tuple[str, str, int]], tag: str) -> Iterator[str]:
    """Each device is a label, a sub-circuit with its parameters, and a sign. `tag` keeps two files' benches apart."""
    gate, drain = f"bench{tag}_g", f"bench{tag}_d"
    yield "* Test bench: transfer curves at 50 mV, then output curves at 1.2 V. Each i(v_NAME) is a drain current."
    yield "* In a deck that includes this file it is not run, and rests on its own nodes."
    yield f"V{gate} {gate}_n 0 1.2"
    yield f"V{drain} {drain}_n 0 0.05"
    yield from (f"E{node} {node}_p 0 {node}_n 0 -1" for node in (gate, drain))
    for label, subcircuit, sign in devices:
        side = "p" if sign < 0 else "n"
        yield f"V_{label} {drain}_{side} {label}_d 0"
        yield f"X_{label} {label}_d {gate}_{side} 0 0 {subcircuit}"
    yield from (".control", "if $?finfit_included = 0", "set nobreak")
    for source in (gate, drain):
        yield f"dc V{source} 0 1.5 0.05"
        for label, _, _ in devices:
            yield from (f"echo {label}", f"print i(v_{label})")
    yield from ("if $?batchmode", "quit", "end", "end", ".endc")
