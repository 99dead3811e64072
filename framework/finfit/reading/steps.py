"""Gives each curve of a family its own bias, where the file does not record the steps and the user lists them."""

from collections.abc import Mapping, Sequence
from itertools import accumulate

from finfit.base.frozen import FrozenDict
from finfit.data.sweep import Sweep, relabelled

_OTHER = {"v_g": "v_d", "v_d": "v_g"}


def with_steps(sweeps: Sequence[Sweep], steps: Mapping[str, Sequence[float]]) -> Sequence[Sweep]:
    """For one device's curves in one file. Those that have the condition keep their own."""
    stepped = list(sweeps)
    for name, values in steps.items():
        lacking = [at for at, sweep in enumerate(stepped) if name not in sweep]
        # The way back belongs to the curve before it.
        numbers = list(accumulate(int(stepped[at].conditions.get("direction") != "reverse") for at in lacking))
        for at, number in zip(lacking, numbers, strict=True):
            sweep = stepped[at]
            if numbers[-1] == len(values):
                stepped[at] = relabelled(sweep, conditions=FrozenDict({**sweep.conditions, name: values[number - 1]}))
            else:
                curves = f"{numbers[-1]} curve{'s' * (numbers[-1] != 1)}"
                text = f"The {len(values)} stated values of {name} were not used: {sweep.source} has {curves}."
                stepped[at] = relabelled(sweep, warnings=(*sweep.warnings, text))
    return stepped


def unlabelled_family(sweeps: Sequence[Sweep]) -> tuple[str, ...]:
    """A note on how to state the steps, if several curves of one file lack the bias that would tell them apart."""
    lacking = [
        (sweep.source, name)
        for sweep in sweeps
        if (name := _OTHER.get(sweep.swept)) and name not in sweep and "i_d" in sweep.data
        if sweep.conditions.get("direction") != "reverse"
    ]
    if len(set(lacking)) == len(lacking):
        return ()
    name = max(set(lacking), key=lacking.count)[1]
    return (f"The file does not say at which {name} each curve was taken; state them in order, as in {name}=1;2;3.",)
