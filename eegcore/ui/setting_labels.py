"""Plain labels for the settings of recipes, each with its unit."""

from eegcore.detection.settings import Setting

_LABELS = {
    "analyses": "Further analyses",
    "balance": "Balance the classes",
    "corrections": "Include reviewed detections",
    "crossover": "Crossover probability (0 to 1)",
    "depth": "Last wavelet level",
    "edge_margin_s": "Ignored margin at mark edges (s)",
    "electrodes": "Preferred channels",
    "false_alarm_cost": "Cost of one false alarm per 24 h (sensitivity)",
    "features": "Feature set",
    "first_level": "First wavelet level",
    "generations": "Generations",
    "inputs": "Classifier inputs",
    "keep_stages": "Stages to keep",
    "long_wake": "Ignore doubtful sleep in long wake",
    "matching": "Only inputs whose name contains",
    "max_depth": "Maximum tree depth (levels)",
    "max_genes": "Maximum number of genes",
    "max_inputs": "Maximum number of inputs",
    "max_nodes": "Maximum detector size (nodes)",
    "max_rows": "Maximum training rows",
    "max_term_nodes": "Maximum term size (nodes)",
    "max_values": "Maximum feature values in memory",
    "microvolts": "Use absolute amplitudes (µV)",
    "min_gain": "Minimum gain per node (log likelihood)",
    "modes": "Intrinsic mode functions (count)",
    "mutation": "Mutation probability (0 to 1)",
    "only_stages": "Detect only in",
    "operator_penalty": "Penalty per operator (log likelihood)",
    "operators": "Genetic operators",
    "parsimony": "Size penalty (fraction of loss per node)",
    "pca": "Use principal components",
    "population": "Population size",
    "rate_hz": "Resample to (Hz)",
    "repeats": "Repeats of the cross-validation",
    "ridge": "Minimum ridge penalty",
    "segments": "Segments per epoch",
    "selected": "Features kept by χ² (count)",
    "shrinkage": "Weight shrinkage (fraction of loss)",
    "shuffle_labels": "Shuffle the labels",
    "slide": "Apply in a sliding window",
    "smooth": "Smooth the hypnogram",
    "adaptation": "Adaptation to the background",
    "exclude_mains": "Filter out 50 and 60 Hz",
    "scale_by_recording": "Scale within each recording",
    "smooth_s": "Score smoothing (s)",
    "stage_set": "Set of stages",
    "start_from": "Starting detector",
    "statistics": "Statistics per wavelet level",
    "step_s": "Window step (s)",
    "subject_penalty": "Between-subject penalty",
    "tournament": "Tournament size",
    "tries": "Hill-climbing attempts",
    "tune": "Tune the classifier first",
    "window_end_s": "Trial end (s after the cue)",
    "window_s": "Window length (s)",
    "window_start_s": "Trial start (s after the cue)",
}
_UNITS = {"s": "s", "ms": "ms", "min": "min", "hz": "Hz", "uv": "µV"}
_WORDS = {"max": "maximum", "min": "minimum"}


def setting_label(setting: Setting) -> str:
    """Return the title that a setting declares, or else the label for its name."""
    return setting.field.title or name_label(setting.name)


def name_label(name: str) -> str:
    """Return the label for a setting's name. That of a plug-in's setting is made from its words."""
    if name in _LABELS:
        return _LABELS[name]
    words = name.split("_")
    unit = f" ({_UNITS[words.pop()]})" if len(words) > 1 and words[-1] in _UNITS else ""
    return " ".join(_WORDS.get(word, word) for word in words).capitalize() + unit
