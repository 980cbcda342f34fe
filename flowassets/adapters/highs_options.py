"""Which options HiGHS takes. linopy discards its verdict, so a misspelt one would be ignored."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

_LOG_FILES = ("log_file", "log_fn")
# linopy takes these itself.
_OF_LINOPY = {
    "io_api", "progress", "problem_fn", "solution_fn", "basis_fn", "warmstart_fn", "keep_files", "slice_size",
    "explicit_coordinate_names", "set_names", "sanitize_zeros", "sanitize_infinities", "reformulate_sos",
}  # fmt: skip


def rejected(options: Mapping[str, object]) -> dict[str, tuple[str, str]]:
    """The cause and the remedy for each option that HiGHS would not apply."""
    verdicts = {name: _verdict(name, value) for name, value in options.items() if name not in _OF_LINOPY}
    return {name: verdict for name, verdict in verdicts.items() if verdict}


def with_logging(options: Mapping[str, object]) -> dict[str, object]:
    """The options, with HiGHS silent unless they ask for a log. A log file alone keeps the terminal quiet."""
    to_file = any(options.get(name) for name in _LOG_FILES)
    asked = any(value for name, value in options.items() if name.startswith("log_"))
    return {"output_flag": asked, "log_to_console": not to_file, **options}


def _verdict(name: str, value: Any) -> tuple[str, str] | None:
    import highspy

    if name in _LOG_FILES:
        # HiGHS would create the file at once, and says nothing if it cannot.
        usable = isinstance(value, str | Path) and Path(value).parent.is_dir()
        return None if usable else (f"{value!r} is not a file in an existing folder", "Correct the path")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    status, default = highs.getOptionValue(name)
    if status != highspy.HighsStatus.kOk:
        known = [option for option in dir(highs.getOptions()) if not option.startswith("_")]
        matches = get_close_matches(name.lower(), known, n=1)
        remedy = f"Write {matches[0]!r} if that is what you mean" if matches else "Remove it"
        return "is not an option of HiGHS", remedy
    try:
        accepted = highs.setOptionValue(name, value) == highspy.HighsStatus.kOk
    except TypeError:
        accepted = False
    if accepted:
        return None
    kind = {bool: "true or false", int: "a whole number in its range", float: "a number in its range"}
    wanted = kind.get(
        type(default), "one of the words that HiGHS lists for it, such as 'on', 'off' or 'choose'"
    )
    return f"HiGHS rejects the value {value!r}", f"Give {wanted}"
