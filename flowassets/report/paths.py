"""Reports and workbooks are passed on, so a file goes by its name alone."""

import re

# A folder's name may have a few words. A file's name, known by its ending, ends the path.
_FOLDER = r"(?:[^\s/\\:'\".,]+ (?:[^\s/\\:'\",]+(?<!\.) ){0,5})?[^\s/\\:'\"]+"
_FOLDERS = re.compile(rf"(?<![^\s'\"(=,])(?:~?/|[A-Za-z]:[\\/]|\\\\)(?:{_FOLDER}[/\\])+")
_IN_RESULTS = re.compile(r"scenarios[/\\][^/\\]*-[0-9a-f]{12}[/\\].*")


def without_folders(text: str) -> str:
    """A message with each absolute path cut down to its last part, or to its place in the results folder."""
    return _FOLDERS.sub(lambda folders: "".join(_IN_RESULTS.findall(folders[0])), text)
