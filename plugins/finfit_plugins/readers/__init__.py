"""The file formats."""

import finfit
from finfit_plugins.readers.mdm import MdmReader
from finfit_plugins.readers.plain import PlainReader


@finfit.hookimpl
def finfit_readers() -> list[finfit.Reader]:
    return [MdmReader(), PlainReader()]
