"""A forward equation."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from finfit.base.declarations import Parameter, Quantity, Sample, Setting
from finfit.base.display import method_table
from finfit.base.quantities import quantity
from finfit.results.plot import Plot

if TYPE_CHECKING:
    import lmfit


@dataclass(frozen=True)
class Preset:
    """A ready-made design study. `plots` gets every parameter and setting by name, and returns Plots.

    `settings` replaces the model's defaults, and the user's own values replace those.
    """

    name: str
    title: str
    plots: Callable[[Mapping[str, Any]], Iterable[Plot]] = field(repr=False)
    about: str = field(default="", repr=False)
    settings: Mapping[str, Any] = field(default_factory=dict)


class Model:
    """An equation with declared parameters. That alone is enough to fit, predict, explore and plot it.

    Write it for an n device: the host mirrors a p device's data and every `signed` number. Each method
    below takes, by name, whichever inputs, parameters and settings it needs.

    - `evaluate` returns the output at arrays of inputs. An input with a default may be missing from the data.
    - `guess` (optional) also gets the measured output, and returns start values by name.
    - `derive` (optional) returns the figures declared in `derived`, by name.
    - `check` (optional) yields a sentence or a Flag for each way in which the values leave the model's range.
      It gets the inputs too where there are any, so give those a default.
    - `views` (optional) yields further Plots of the model at these values.

    `sweep` gives the inputs of a prediction for which the user names none, as on the command line:
    `{"v_d": "0:1.2:0.02", "v_g": "0.6,0.9,1.2"}`. The first one runs along the x axis.

    `headlines`, `leads` and `in_all` are as for an Extractor. With `nan_policy = "omit"`, a fit leaves out the
    points at which the data or the model is not finite.
    """

    name: str = ""
    title: str = ""
    equation: str = ""
    inputs: Sequence[str | Quantity] = ()
    output: str | Quantity = ""
    parameters: Sequence[Parameter] = ()
    settings: Sequence[Setting] = ()
    derived: Sequence[Quantity] = ()
    sweep: Mapping[str, str] = {}
    presets: Sequence[Preset] = ()
    sample: Sample | None = None
    headlines: Sequence[str] = ()
    leads: int = 0
    in_all: bool = True
    nan_policy: str = "raise"

    evaluate: Callable[..., Any]
    guess: Callable[..., Any]
    derive: Callable[..., Any]
    check: Callable[..., Any]
    views: Callable[..., Any]

    def __repr__(self) -> str:
        return f"<Model {self.name}>"

    _repr_html_ = method_table

    def make_parameters(self) -> "lmfit.Parameters":
        """The declared parameters as lmfit's, in physical units."""
        import lmfit

        parameters = lmfit.Parameters()
        for declared in self.parameters:
            # lmfit takes bounds closer than 1e-13 for equal, so it gets only the lower one of those.
            high = declared.max if declared.max - declared.min > 1e-12 else float("inf")
            parameters.add(declared.name, declared.value, declared.vary, declared.min, high)
        return parameters


def input_quantities(model: Model) -> list[Quantity]:
    return [quantity(item) if isinstance(item, str) else item for item in model.inputs]


def output_quantity(model: Model) -> Quantity:
    return quantity(model.output) if isinstance(model.output, str) else model.output


def required_inputs(model: Model) -> list[str]:
    arguments = inspect.signature(model.evaluate).parameters
    names = [item.name for item in input_quantities(model)]
    return [name for name in names if name not in arguments or arguments[name].default is inspect.Parameter.empty]


def call(model: Model, method: str, values: Mapping[str, Any]) -> Any:
    """Call one of a model's methods with the values that it names. None if the model lacks it."""
    function = getattr(model, method, None)
    if function is None:
        return None
    names = _argument_names(getattr(function, "__func__", function))
    return function(**(values if names is None else {name: values[name] for name in names if name in values}))


@lru_cache(maxsize=256)
def _argument_names(function: Callable[..., Any]) -> tuple[str, ...] | None:
    arguments = inspect.signature(function).parameters
    takes_all = any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values())
    return None if takes_all else tuple(arguments)
