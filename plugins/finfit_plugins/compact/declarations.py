"""The settings and values of the card methods."""

from dataclasses import replace

from finfit import Quantity, Setting

SETTINGS = (
    Setting(
        "start_card",
        label="Start from card",
        default="",
        about="A .model card's text, or the bare name of a file that FINFIT_MODELS offers.",
    ),
    Setting("fix", label="Fix", default="", about="Parameters to hold, at a value or as they are: rdsw=200 eta0"),
    Setting("free", label="Free", default="", about="Further parameters to fit, with or without a start: pclmg a1=0.1"),
    Setting(
        "leave_out",
        label="Leave out",
        default="",
        about="Names of devices, with * and ? as wildcards and commas between, that only test the card.",
    ),
    Setting(
        "cross_validate",
        label="Cross-validate",
        default=True,
        about="Fit without a fifth of the sizes, test the card on those, and only then take them in.",
    ),
    Setting("starts", label="Starts", default=3, min=1, max=3, about="How many starts the length stage tries."),
    Setting(
        "eot",
        "m",
        "Equivalent oxide thickness",
        min=2e-10,
        max=1e-6,
        about="Fitted where there is C_gg. Otherwise it is guessed from the largest gate voltage.",
    ),
    Setting(
        "floor",
        "A",
        "Current floor",
        min=1e-18,
        max=1e-3,
        log=True,
        about="Smaller currents count as noise. By default ten times each device's noise, and at least 10 pA.",
    ),
)

ERRORS = (
    Quantity("error_on", "%", "On error", about="RMS over all points, as a share of the device's largest current."),
    Quantity("error_sub", "dec", "Subthreshold error", about="RMS in decades, from the floor up to 100 nA·W_eff/L."),
    Quantity("error_point", "%", "Point error", about="RMS of each point's relative error, above 100 nA·W_eff/L."),
    Quantity("error_c", "%", "C_gg error", about="RMS over all points, as a share of the largest capacitance."),
)
_FIGURES = (
    Quantity("v_th", "V", "Threshold V_th", about="At 100 nA·W_eff/L and the lowest |V_D|.", signed=True),
    Quantity("swing", "mV/dec", "Swing", about="Over the measured curve's steepest decade, at the lowest |V_D|."),
    Quantity("i_on", "A", "On current I_on", about="At the highest |V_D|, and V_G as high.", signed=True),
    Quantity("i_off", "A", "Off current I_off", about="At the highest |V_D| and V_G = 0.", signed=True, log=True),
)
RANGES = (
    Quantity("length_min", "m", "Least length"),
    Quantity("length_max", "m", "Greatest length"),
    Quantity("width_min", "m", "Least width"),
    Quantity("width_max", "m", "Greatest width"),
    Quantity("fins_min", "", "Fewest fins"),
    Quantity("fins_max", "", "Most fins"),
    Quantity("temperature_min", "K", "Lowest temperature"),
    Quantity("temperature_max", "K", "Highest temperature"),
)
_SUMMARIES = {
    "median": "median",
    "worst": "worst",
    "left_out_median": "median of sizes left out",
    "left_out_worst": "worst of sizes left out",
}
OUTPUTS = (
    *(
        replace(e, name=f"{e.name}_{key}", label=f"{e.label}, {text}")
        for e in ERRORS
        for key, text in _SUMMARIES.items()
    ),
    Quantity("devices", "", "Devices", about="How many devices the card was fitted to."),
    Quantity("sizes_left_out", "", "Sizes left out", about="How many sizes tested a card that had not seen them."),
    Quantity("free_parameters", "", "Fitted parameters", about="How many parameters the data had a say in."),
    *RANGES,
    *ERRORS,
    *(item for f in _FIGURES for item in (f, replace(f, name=f"{f.name}_model", label=f"{f.label}, card"))),
)
