"""Loads a compiled model through OSDI 0.3 to 0.5, the C interface that OpenVAF writes and ngspice reads."""

import ctypes
from collections import deque
from ctypes import POINTER, Structure, c_bool, c_char_p, c_double, c_int32, c_uint32, c_void_p
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import finfit

GROUND = 2**32 - 1
_TYPES: dict[int, Any] = {0: c_double, 1: c_int32}
_READ, _SET, _OF_INSTANCE = 0, 1, 4
_LOG = ctypes.CFUNCTYPE(None, c_void_p, c_char_p, c_uint32)


def _struct(*fields: tuple[str, Any]) -> Any:
    """Each field is a type, and the names that have it."""
    members = [(name, kind) for names, kind in fields for name in names.split()]
    return type("Struct", (Structure,), {"_fields_": members})


_Node = _struct(("name units residual_units", c_char_p), ("resist react lim_a lim_b", c_uint32), ("is_flow", c_bool))
_Entry = _struct(("row column react_pointer flags", c_uint32))
_Pair = _struct(("first second", c_uint32))
_Parameter = _struct(
    ("names", POINTER(c_char_p)), ("aliases", c_uint32), ("about units", c_char_p), ("flags length", c_uint32)
)
_Descriptor = _struct(
    ("name", c_char_p),
    ("node_count terminal_count", c_uint32),
    ("nodes", POINTER(_Node)),
    ("entry_count", c_uint32),
    ("entries", POINTER(_Entry)),
    ("pair_count", c_uint32),
    ("pairs", POINTER(_Pair)),
    ("collapsed_at", c_uint32),
    ("noise_sources", c_void_p),
    ("noise_count parameter_count instance_parameter_count opvar_count", c_uint32),
    ("parameters", POINTER(_Parameter)),
    ("mapping_at pointers_at state_count states_at step_at instance_size model_size", c_uint32),
    ("access setup_model setup_instance evaluate load_noise load_currents load_charges", c_void_p),
    ("limit_resist limit_react rhs_dc rhs_tran load_conductances load_capacitances", c_void_p),
)
_SimulatorValues = _struct(
    ("names", POINTER(c_char_p)), ("values", POINTER(c_double)), ("text_names texts", POINTER(c_char_p))
)
Outcome = _struct(("flags error_count", c_uint32), ("errors", POINTER(_Pair)))

# What a model may ask its simulator. A gmin this small keeps the currents the device's own.
_ASKED = {"gmin": 1e-15, "gdev": 0.0, "tnom": 27.0, "scale": 1.0, "reltol": 1e-3, "abstol": 1e-12, "vntol": 1e-6}
SIMULATOR = _SimulatorValues(
    (c_char_p * (len(_ASKED) + 1))(*(name.encode() for name in _ASKED)),
    (c_double * len(_ASKED))(*_ASKED.values()),
    (c_char_p * 1)(),
    (c_char_p * 1)(),
)


@dataclass(frozen=True)
class Slot:
    """One of a model's numeric parameters."""

    index: int
    name: str
    unit: str
    about: str
    is_integer: bool
    per_instance: bool


class Module:
    """The first module of a compiled file. `slots` holds its parameters by each of their names, in lower case."""

    def __init__(self, path: Path) -> None:
        try:
            self._library = library = ctypes.CDLL(str(path.resolve()))
            version = tuple(c_uint32.in_dll(library, f"OSDI_VERSION_{part}").value for part in ("MAJOR", "MINOR"))
            self.layout = layout = _Descriptor.in_dll(library, "OSDI_DESCRIPTORS")
        except (OSError, ValueError) as error:
            raise finfit.FinfitError(f"{path.name} is no compiled OSDI model for this machine ({error})") from None
        if not (0, 3) <= version <= (0, 5):
            raise finfit.FinfitError(f"{path.name} is for OSDI {version[0]}.{version[1]}, not for 0.3 to 0.5")
        self.path, self.name = path, _text(layout.name)
        self.said: deque[bytes] = deque(maxlen=1)
        self._log = _LOG(lambda handle, message, level: self.said.append(message))
        if hasattr(library, "osdi_log"):
            c_void_p.in_dll(library, "osdi_log").value = ctypes.cast(self._log, c_void_p).value
        self.slots: dict[str, Slot] = {}
        for index, entry in enumerate(layout.parameters[: layout.parameter_count]):
            if entry.flags & 3 in _TYPES and not entry.length:
                names = [_text(name).lower() for name in entry.names[: entry.aliases + 1]]
                about = (_text(entry.units), _text(entry.about), entry.flags & 3 == 1, entry.flags >> 30 == 1)
                self.slots |= dict.fromkeys(names, Slot(index, names[0], *about))

        # These calls take microseconds, so they keep the GIL. Without declared arguments they are quicker still.
        def function(address: int, returns: Any = None) -> Any:
            bound = ctypes.PYFUNCTYPE(returns)(address)
            bound.argtypes = None  # type: ignore[assignment]
            return bound

        self._access = function(layout.access, c_void_p)
        self.setup_model, self.setup_instance = function(layout.setup_model), function(layout.setup_instance)
        self.evaluate, self.load_currents = function(layout.evaluate, c_uint32), function(layout.load_currents)
        self.load_conductances = function(layout.load_conductances)
        self.load_capacitances = function(layout.load_capacitances)

    def cell(self, slot: Slot, model: c_void_p, instance: c_void_p | None = None, *, given: bool = True) -> Any:
        """Where a parameter's number lies. Asking with `given` marks it as stated, so that no default replaces it."""
        flags = (_SET if given else _READ) | (_OF_INSTANCE if instance else 0)
        return _TYPES[slot.is_integer].from_address(self._access(instance, model, slot.index, flags))


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace")


@cache
def load(path: Path) -> Module:
    return Module(path)
