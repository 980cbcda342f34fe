"""Turn a file or a study with periods or conditions into one ordinary network for each of its blocks."""
