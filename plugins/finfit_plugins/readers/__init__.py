"""The file formats."""

import finfit
from finfit_plugins.readers.dfise import DfIseReader
from finfit_plugins.readers.easyexpert import EasyExpertReader
from finfit_plugins.readers.keithley import KeithleyReader
from finfit_plugins.readers.matlab import MatlabReader
from finfit_plugins.readers.mdm import MdmReader
from finfit_plugins.readers.spice_raw import SpiceRawReader
from finfit_plugins.readers.table.reader import TableReader, WorkbookReader


@finfit.hookimpl
def finfit_readers() -> list[finfit.Reader]:
    instruments = [MdmReader(), EasyExpertReader(), KeithleyReader()]
    simulators = [DfIseReader(), SpiceRawReader()]
    return [*instruments, *simulators, MatlabReader(), WorkbookReader(), TableReader()]
